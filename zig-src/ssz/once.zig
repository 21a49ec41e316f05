//! Guards a cache that any thread may be the first to need.

const std = @import("std");
const Mutex = @import("../system/system.zig").Mutex;

pub const Once = struct {
    mutex: Mutex = .init,
    done: std.atomic.Value(bool) = .init(false),

    /// True if the caller must fill the cache and then call `finish`. Others wait until it has.
    pub fn begin(once: *Once) bool {
        if (once.isDone()) return false;
        once.mutex.lock();
        if (!once.isDone()) return true;
        once.mutex.unlock();
        return false;
    }

    pub fn finish(once: *Once) void {
        once.done.store(true, .release);
        once.mutex.unlock();
    }

    pub fn isDone(once: *const Once) bool {
        return once.done.load(.acquire);
    }
};
