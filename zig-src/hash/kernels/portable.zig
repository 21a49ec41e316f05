//! The kernel for any CPU: 4 lanes, which every x86-64 and arm64 has, and plain words for messages
//! that come alone.

const std = @import("std");
const linkage = @import("linkage.zig");
const standard = @import("standard.zig");
const Block = standard.Block;
const State = standard.State;

comptime {
    linkage.exportBatches("portable", &.{4}, @import("lanes.zig").Lanes(4).group);
    linkage.exportBatches("scalar", &.{1}, group);
    linkage.exportAbsorb("scalar", absorb);
}

fn group(
    comptime message: standard.Message,
    comptime width: usize,
    output: *[width]standard.Digest,
    input: *const [width]Block,
) void {
    for (output, input) |*digest, *block| {
        var state = standard.initial_state;
        compress(&state, &schedule(block));
        if (message == .pair) compress(&state, &standard.padding_schedule);
        digest.* = @bitCast(standard.bigEndian(@as(@Vector(8, u32), state)));
    }
}

fn absorb(state: *State, input: [*]const Block, count: usize) callconv(.c) void {
    for (input[0..count]) |*block| compress(state, &schedule(block));
}

fn schedule(block: *const Block) [64]u32 {
    var w: [64]u32 = undefined;
    for (0..16) |t| w[t] = std.mem.readInt(u32, block[4 * t ..][0..4], .big);
    inline for (16..64) |t| w[t] = standard.nextWord(w[t - 16], w[t - 15], w[t - 7], w[t - 2]);
    for (&w, standard.round_constants) |*word, constant| word.* +%= constant;
    return w;
}

fn compress(state: *State, scheduled: *const [64]u32) void {
    var working = state.*;
    for (0..8) |octet| {
        inline for (0..8) |step| standard.round(u32, &working, scheduled[8 * octet + step]);
    }
    for (state, working) |*word, addend| word.* +%= addend;
}
