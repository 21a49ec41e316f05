//! What every core needs from the machine: memory, threads, files and a way to explain errors.

pub const Buffer = @import("buffer.zig").Buffer;
pub const Mutex = @import("mutex.zig").Mutex;
pub const diagnostic = @import("diagnostic.zig");
pub const file = @import("file.zig");
pub const grouped = @import("grouped.zig").grouped;
pub const mapFile = @import("mapping.zig").mapFile;
pub const parallel = @import("parallel.zig");
pub const random = @import("random.zig");

comptime {
    _ = @import("memset.zig");
    _ = @import("statx.zig");
}

test {
    @import("std").testing.refAllDecls(@This());
    _ = @import("cgroup.zig");
}
