//! Justification and finalization, as values: what the end of the epoch would make of the votes
//! that the state holds. Nothing here changes the state.

const std = @import("std");
const fail = @import("../system/system.zig").diagnostic.fail;
const accessors = @import("accessors.zig");
const Checkpoint = accessors.Checkpoint;
const State = @import("state.zig").State;
const votes = @import("finality_votes.zig");

/// The four fields that `process_justification_and_finalization` writes.
pub const Finality = struct {
    /// Bit `i` is set if the epoch `i` before the last one weighed is justified.
    justification_bits: u4,
    previous_justified_checkpoint: Checkpoint,
    current_justified_checkpoint: Checkpoint,
    finalized_checkpoint: Checkpoint,

    pub fn of(state: *const State) Finality {
        const previous = state.value(Checkpoint, .previous_justified_checkpoint);
        return .{
            .justification_bits = @truncate(state.value(u8, .justification_bits)),
            .previous_justified_checkpoint = previous,
            .current_justified_checkpoint = state.value(Checkpoint, .current_justified_checkpoint),
            .finalized_checkpoint = state.value(Checkpoint, .finalized_checkpoint),
        };
    }
};

/// In Gwei.
pub const Balances = struct { total_active: u64, previous_target: u64, current_target: u64 };

pub fn computeUnrealizedCheckpoints(state: *State) !Finality {
    // The first checkpoints have a zero root, which the first two epochs must leave alone.
    if (state.epoch() <= 1) return .of(state);
    const total_active = try accessors.getTotalActiveBalance(state);
    const previous_target, const current_target = try votes.getTargetBalances(state);
    return weighJustificationAndFinalization(state, .{
        .total_active = total_active,
        .previous_target = previous_target,
        .current_target = current_target,
    });
}

pub fn weighJustificationAndFinalization(state: *const State, balances: Balances) !Finality {
    const old: Finality = .of(state);
    var new = old;
    new.previous_justified_checkpoint = old.current_justified_checkpoint;
    new.justification_bits <<= 1;

    const epochs = [_]u64{ accessors.getPreviousEpoch(state), state.epoch() };
    const targets = [_]u128{ balances.previous_target, balances.current_target };
    for (epochs, targets, [_]u4{ 0b10, 0b01 }) |epoch, target, bit| {
        if (target * 3 < @as(u128, balances.total_active) * 2) continue;
        const root = try accessors.getBlockRoot(state, epoch);
        new.current_justified_checkpoint = .{ .epoch = epoch, .root = root };
        new.justification_bits |= bit;
    }

    // A source is final once it and every epoch up to its target are justified. Later rules win.
    const rules = [_]struct { bits: u4, source: Checkpoint, age: u64 }{
        .{ .bits = 0b1110, .source = old.previous_justified_checkpoint, .age = 3 },
        .{ .bits = 0b0110, .source = old.previous_justified_checkpoint, .age = 2 },
        .{ .bits = 0b0111, .source = old.current_justified_checkpoint, .age = 2 },
        .{ .bits = 0b0011, .source = old.current_justified_checkpoint, .age = 1 },
    };
    for (rules) |rule| {
        if (new.justification_bits & rule.bits != rule.bits) continue;
        const target = std.math.add(u64, rule.source.epoch, rule.age) catch {
            const message = "a justified epoch must leave room for {d} more, but is {d}.";
            return fail(error.Overflow, message, .{ rule.age, rule.source.epoch });
        };
        if (target == state.epoch()) new.finalized_checkpoint = rule.source;
    }
    return new;
}
