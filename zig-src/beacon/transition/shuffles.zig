//! A shuffle takes one thread, and so do parts of an epoch transition. Where a block starts an
//! epoch, the shufflings that its votes and the next blocks' will need are made beside the rest.

const std = @import("std");
const system = @import("../../system/system.zig");
const HeadStart = system.parallel.HeadStart;
const accessors = @import("../accessors.zig");
const committee = @import("../committee.zig");
const EpochCache = @import("../epoch_cache.zig").EpochCache;
const State = @import("../state.zig").State;

pub const Shuffles = struct {
    /// Keeps the shufflings alive while the state moves on.
    cache: *EpochCache,
    head_start: HeadStart = .{},

    pub fn begin(state: *State, block_slot: u64) error{OutOfMemory}!Shuffles {
        const thread_count = accessors.scanThreadCount(state);
        const epoch = state.epoch();
        if (thread_count < 2 or block_slot / state.preset().slots_per_epoch != epoch + 1) {
            return .{ .cache = state.epoch_cache.retain() };
        }
        const due = [2]*committee.Shuffling{
            try committee.drawShuffling(state, epoch),
            try committee.drawShuffling(state, epoch + 1),
        };
        const head_start: HeadStart = .begin(thread_count, due, shuffle);
        return .{ .cache = state.epoch_cache.retain(), .head_start = head_start };
    }

    pub fn finish(shuffles: Shuffles) void {
        shuffles.head_start.finish();
        shuffles.cache.release();
    }
};

/// Whoever reads a shuffling for which there was no memory tries again, and reports it.
fn shuffle(due: [2]*committee.Shuffling) void {
    for (due) |shuffling| _ = shuffling.whole() catch return;
}

test "a block of the next epoch finds both shufflings made, and one of this epoch starts none" {
    for ([_]u64{ 87, 88 }, [_]bool{ false, true }) |block_slot, expected| {
        var state = try @import("test_chain.zig").create(.fulu);
        defer state.deinit();
        (try Shuffles.begin(&state, block_slot)).finish();
        for ([_]u64{ 10, 11 }) |epoch| {
            const shuffling = try committee.getShuffling(&state, epoch);
            try std.testing.expectEqual(expected, shuffling.order.shuffled != null);
        }
    }
}
