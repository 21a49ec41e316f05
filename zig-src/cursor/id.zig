//! Ids of 128 bits that sort by time: 48 bits of milliseconds since 1970, then 80 random ones.

const std = @import("std");
const blockingIo = @import("../system/io.zig").blockingIo;
const random = @import("../system/random.zig");
const Mutex = @import("../system/mutex.zig").Mutex;

const random_bits = 80;
/// Leaves the last millisecond's ids to count on into, however wrong the clock is.
const time_ms_max = std.math.maxInt(u48) - 1;

/// Worker threads load one copy of the addon, and so share this.
var process_sequence: Sequence = .{};

/// Greater than every id that this process has made, on any thread.
pub fn next() !u128 {
    return process_sequence.nextAt(std.Io.Clock.real.now(blockingIo()).toMilliseconds());
}

const Sequence = struct {
    mutex: Mutex = .init,
    last: ?u128 = null,

    /// Until the clock passes the last id's time, ids count on from it.
    fn nextAt(sequence: *Sequence, now_ms: i64) !u128 {
        const time_ms: u128 = @intCast(std.math.clamp(now_ms, 0, time_ms_max));
        sequence.mutex.lock();
        defer sequence.mutex.unlock();
        const last = sequence.last orelse 0;
        const is_later = sequence.last == null or time_ms > last >> random_bits;
        const id = if (is_later) time_ms << random_bits | try draw() else last + 1;
        sequence.last = id;
        return id;
    }
};

fn draw() !u80 {
    var bytes: [random_bits / 8]u8 = undefined;
    try random.fill(&bytes);
    return @bitCast(bytes);
}

const expectEqual = std.testing.expectEqual;

test "cursor: ids rise while the clock stands and steps back, and follow it again" {
    var sequence: Sequence = .{};
    const first = try sequence.nextAt(5000);
    try expectEqual(5000, first >> 80);
    for ([_]i64{ 5000, 4999, 0, -1, 5000 }, 1..) |now_ms, count| {
        try expectEqual(first + count, try sequence.nextAt(now_ms));
    }
    try expectEqual(5001, try sequence.nextAt(5001) >> 80);
    try expectEqual((1 << 48) - 2, try sequence.nextAt(std.math.maxInt(i64)) >> 80);
}

test "cursor: an id's random part carries into its time" {
    var sequence: Sequence = .{ .last = (5001 << 80) - 1 };
    try expectEqual(5001 << 80, try sequence.nextAt(5000));
    try expectEqual((5001 << 80) + 1, try sequence.nextAt(5001));
}

test "cursor: two processes differ in one millisecond" {
    var sequences: [2]Sequence = @splat(.{});
    try std.testing.expect(try sequences[0].nextAt(0) != try sequences[1].nextAt(0));
}
