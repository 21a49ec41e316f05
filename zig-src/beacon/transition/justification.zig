//! Writes what `finality.zig` makes of the epoch's votes.

const accessors = @import("../accessors.zig");
const finality = @import("../finality.zig");
const votes = @import("../finality_votes.zig");
const State = @import("../state.zig").State;
const fail = @import("../../system/system.zig").diagnostic.fail;
const Context = @import("context.zig").Context;
const math = @import("math.zig");

pub fn processJustificationAndFinalization(context: *Context) !void {
    const state = context.state;
    // The first checkpoints have a zero root, which the first two epochs must leave alone.
    if (state.epoch() <= 1) return;
    const survey = try context.surveyed();
    const targets: [2]u64 = if (state.fork().atLeast(.altair))
        .{ try survey.previousBalance(.timely_target), try survey.currentTargetBalance() }
    else
        try votes.getTargetBalances(state);
    const total_active = try accessors.getTotalActiveBalance(state);
    // The specification compares these products in 64 bits.
    _ = try math.mul(total_active, 2);
    _ = try math.mul(@max(targets[0], targets[1]), 3);

    const new = try finality.weighJustificationAndFinalization(state, .{
        .total_active = total_active,
        .previous_target = targets[0],
        .current_target = targets[1],
    });
    try state.set(.justification_bits, @as(u8, new.justification_bits));
    try state.set(.previous_justified_checkpoint, new.previous_justified_checkpoint);
    try state.set(.current_justified_checkpoint, new.current_justified_checkpoint);
    try state.set(.finalized_checkpoint, new.finalized_checkpoint);
}

pub fn getFinalityDelay(state: *const State) error{Overflow}!u64 {
    const previous = accessors.getPreviousEpoch(state);
    const finalized = state.value(accessors.Checkpoint, .finalized_checkpoint).epoch;
    if (finalized <= previous) return previous - finalized;
    const message = "the finalized epoch must be at most the previous one, {d}, but is {d}.";
    return fail(error.Overflow, message, .{ previous, finalized });
}

pub fn isInInactivityLeak(state: *const State) error{Overflow}!bool {
    return try getFinalityDelay(state) > state.preset().min_epochs_to_inactivity_penalty;
}
