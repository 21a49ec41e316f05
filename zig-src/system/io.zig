//! The `std.Io` that file calls go through inside someone else's process.

const std = @import("std");

/// Each call blocks its own thread, and any thread may call. Unlike `std.Io.Threaded.init`, this
/// instance starts no thread and leaves the host's signal handlers alone.
pub fn blockingIo() std.Io {
    return std.Io.Threaded.global_single_threaded.io();
}
