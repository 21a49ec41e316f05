//! A minimal-preset state for tests, large enough for threads and with round numbers: 78,125
//! validators of 32 ether make 2.5 * 10^15 Gwei, whose root gives a base reward of 40,960 Gwei.

const std = @import("std");
const accessors = @import("../accessors.zig");
const churn = @import("../churn.zig");
const Fork = @import("../fork.zig").Fork;
const open = @import("../open.zig");
const Schema = @import("../schema.zig").Schema;
const State = @import("../state.zig").State;
const Validator = @import("../validator.zig").Validator;

pub const validator_count = 78_125;
pub const ether = 1_000_000_000;

/// At the last slot of epoch 10, with epoch 8 final. All are active and cast every vote.
pub fn create(fork: Fork) !State {
    var state = try createEmpty(fork);
    errdefer state.deinit();
    state.config = churn.mainnet_for_tests;
    try state.set(.slot, 87);
    try finalize(&state, 8);
    try fill(&state, Validator, .validators, std.mem.zeroInit(Validator, .{
        .effective_balance = 32 * ether,
        .exit_epoch = accessors.far_future_epoch,
        .withdrawable_epoch = accessors.far_future_epoch,
    }));
    try fill(&state, u64, .balances, 32 * ether);
    try fill(&state, u64, .inactivity_scores, 0);
    try fill(&state, u8, .previous_epoch_participation, 0b111);
    try fill(&state, u8, .current_epoch_participation, 0b111);
    return state;
}

pub fn finalize(state: *State, epoch: u64) !void {
    try state.set(.finalized_checkpoint, accessors.Checkpoint{ .epoch = epoch, .root = @splat(0) });
}

fn createEmpty(fork: Fork) !State {
    const t = Schema.of(.minimal, .phase0).type;
    const bytes = try std.testing.allocator.alloc(u8, t.size);
    defer std.testing.allocator.free(bytes);
    @memset(bytes, 0);
    for (t.fields) |field| if (field.type.variable) {
        std.mem.writeInt(u32, bytes[field.position..][0..4], @intCast(t.size), .little);
    };
    const options: open.Options = .{ .size_max = t.size, .thread_count = 2 };
    var first = try open.fromBytes(std.testing.allocator, bytes, options);
    defer first.deinit();
    return first.upgraded(fork);
}

fn fill(state: *State, comptime Item: type, comptime field: anytype, item: Item) !void {
    const items = try std.testing.allocator.alloc(Item, validator_count);
    defer std.testing.allocator.free(items);
    @memset(items, item);
    try state.setBytes(field, std.mem.sliceAsBytes(items));
}
