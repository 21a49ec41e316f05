//! Spreads numbered tasks over threads. Threads last for one call, so that no pool is left to stop
//! when a worker or the process exits; starting one costs little beside the work worth spreading.

const std = @import("std");
const cgroup = @import("cgroup.zig");

/// More threads than this are never started, whatever is asked for.
pub const thread_count_max = 64;

/// The C library takes thread-local storage out of this too.
const stack_size = 2 << 20;

/// Calls `task(context, index)` once for each index below `task_count`, and returns when all are
/// done. The caller is one of the `thread_count` threads. Tasks start in order.
pub fn run(
    thread_count: u32,
    task_count: usize,
    context: anytype,
    comptime task: fn (@TypeOf(context), usize) void,
) void {
    const Queue = struct {
        context: @TypeOf(context),
        task_count: usize,
        next: std.atomic.Value(usize) = .init(0),

        fn drain(queue: *@This()) void {
            while (true) {
                const index = queue.next.fetchAdd(1, .monotonic);
                if (index >= queue.task_count) return;
                task(queue.context, index);
            }
        }
    };
    var queue: Queue = .{ .context = context, .task_count = task_count };

    var workers: [thread_count_max - 1]std.Thread = undefined;
    const wanted = @min(thread_count, task_count, thread_count_max) -| 1;
    const started = for (workers[0..wanted], 0..) |*worker, index| {
        worker.* = std.Thread.spawn(.{ .stack_size = stack_size }, Queue.drain, .{&queue}) catch
            break index;
    } else wanted;

    queue.drain();
    for (workers[0..started]) |worker| worker.join();
}

/// Work that whoever needs its result would otherwise do, and that may so be left undone.
pub const HeadStart = struct {
    thread: ?std.Thread = null,

    /// Calls `task(context)` on a thread of its own, if there is one to spare.
    pub fn begin(thread_count: u32, context: anytype, comptime task: anytype) HeadStart {
        if (thread_count < 2) return .{};
        const config: std.Thread.SpawnConfig = .{ .stack_size = stack_size };
        return .{ .thread = std.Thread.spawn(config, task, .{context}) catch null };
    }

    pub fn finish(head_start: HeadStart) void {
        if (head_start.thread) |thread| thread.join();
    }
};

var default_thread_count: std.atomic.Value(u32) = .init(0);

/// The processors that affinity and a container's quota leave: from 1 to `thread_count_max`.
pub fn defaultThreadCount() u32 {
    const cached = default_thread_count.load(.monotonic);
    if (cached != 0) return cached;

    const processors = @min(std.Thread.getCpuCount() catch 1, cgroup.processorLimit());
    const count: u32 = @intCast(std.math.clamp(processors, 1, thread_count_max));
    default_thread_count.store(count, .monotonic);
    return count;
}

fn countCall(calls: []std.atomic.Value(u32), index: usize) void {
    _ = calls[index].fetchAdd(1, .monotonic);
}

test "every task runs once, with any number of threads" {
    for ([_]u32{ 0, 1, 2, 7, std.math.maxInt(u32) }) |thread_count| {
        for ([_]usize{ 0, 1, 3, 100 }) |task_count| {
            var calls: [101]std.atomic.Value(u32) = @splat(.init(0));
            run(thread_count, task_count, @as([]std.atomic.Value(u32), &calls), countCall);
            for (calls, 0..) |count, index| {
                try std.testing.expectEqual(@intFromBool(index < task_count), count.raw);
            }
        }
    }
}

test "two tasks on two threads run at the same time" {
    const Meeting = struct {
        arrived: std.atomic.Value(u32) = .init(0),
        threads: [2]std.Thread.Id = undefined,

        fn attend(meeting: *@This(), index: usize) void {
            meeting.threads[index] = std.Thread.getCurrentId();
            _ = meeting.arrived.fetchAdd(1, .monotonic);
            for (0..10_000_000) |_| {
                if (meeting.arrived.load(.monotonic) == 2) return;
                std.Thread.yield() catch {};
            }
        }
    };
    var meeting: Meeting = .{};
    run(2, 2, &meeting, Meeting.attend);
    try std.testing.expect(meeting.threads[0] != meeting.threads[1]);
}

test "the default thread count is at least one, and within the processors and the quota" {
    const count = defaultThreadCount();
    try std.testing.expect(count >= 1);
    try std.testing.expect(count <= try std.Thread.getCpuCount());
    try std.testing.expect(count <= cgroup.processorLimit());
}
