//! A blocking mutex for threads that Node or `parallel` started, which have no `std.Io` to pass.

const std = @import("std");

pub const Mutex = struct {
    inner: std.Io.Mutex,

    pub const init: Mutex = .{ .inner = .init };

    pub fn lock(mutex: *Mutex) void {
        std.Io.Threaded.mutexLock(&mutex.inner);
    }

    pub fn unlock(mutex: *Mutex) void {
        std.Io.Threaded.mutexUnlock(&mutex.inner);
    }
};

test "four threads lose no update" {
    const Counter = struct {
        mutex: Mutex = .init,
        value: usize = 0,

        fn add(counter: *@This(), _: usize) void {
            counter.mutex.lock();
            defer counter.mutex.unlock();
            const before = counter.value;
            std.Thread.yield() catch {};
            counter.value = before + 1;
        }
    };
    var counter: Counter = .{};
    @import("parallel.zig").run(4, 100, &counter, Counter.add);
    try std.testing.expectEqual(100, counter.value);
}
