//! Starting a node from a state: the checkpoint that it stands for, and for how long it is safe.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/phase0/weak-subjectivity.md

const std = @import("std");
const fail = @import("../system/system.zig").diagnostic.fail;
const accessors = @import("accessors.zig");
const churn = @import("churn.zig");
const Config = @import("config.zig").Config;
const Preset = @import("preset.zig").Preset;
const State = @import("state.zig").State;

/// The percentage points of the one-third safety margin that may be lost within the period.
const safety_decay = 10;
const ether = 1_000_000_000;

pub const Anchor = struct {
    checkpoint: accessors.Checkpoint,
    block_header: accessors.BeaconBlockHeader,
};

/// The latest block, as the checkpoint of the first epoch that starts at or after the state's slot.
pub fn computeAnchorCheckpoint(state: *State) Anchor {
    const header = accessors.getLatestBlockHeader(state);
    const past_start = state.slot() % state.preset().slots_per_epoch != 0;
    const epoch = state.epoch() + @intFromBool(past_start);
    return .{
        .checkpoint = .{ .epoch = epoch, .root = header.hashTreeRoot() },
        .block_header = header,
    };
}

/// In epochs.
pub fn computeWeakSubjectivityPeriod(state: *State) !u64 {
    const config = try state.requireConfig();
    const total = try accessors.getTotalActiveBalance(state);
    if (state.fork().atLeast(.electra)) return periodByBalance(.{
        .config = config,
        .fork = state.fork(),
        .effective_balance_increment = state.preset().effective_balance_increment,
        .total_active_balance = total,
    });
    const active = try accessors.getActiveValidatorIndices(state, state.epoch());
    defer active.deinit();
    if (active.items.len == 0) {
        const message = "the weak subjectivity period needs an active validator, but epoch {d} " ++
            "has none.";
        return fail(error.NoActiveValidators, message, .{state.epoch()});
    }
    return periodByCount(config, state.preset(), active.items.len, total);
}

fn periodByCount(config: *const Config, preset: *const Preset, count: u64, total: u64) !u64 {
    const average: u128 = total / count / ether;
    const most: u128 = preset.max_effective_balance / ether;
    const top_ups: u128 = preset.max_deposits * preset.slots_per_epoch;
    const held = average * (200 + 12 * safety_decay);
    const needed = most * (200 + 3 * safety_decay);
    if (held <= needed) {
        const epochs = average * count * 3 * safety_decay / (200 * top_ups * (most - average));
        return afterDelay(config, epochs);
    }
    const limit: u128 = try churn.getValidatorChurnLimit(config, count);
    const by_churn = count * (held - needed) / (600 * limit * (2 * average + most));
    const by_top_ups = count * (200 + 3 * safety_decay) / (600 * top_ups);
    return afterDelay(config, @max(by_churn, by_top_ups));
}

fn periodByBalance(limits: churn.BalanceChurn) !u64 {
    const exits: u128 = try limits.getExitChurnLimit();
    const limit = if (limits.fork.atLeast(.gloas))
        2 * exits / 3 + try limits.getActivationChurnLimit() / 3 +
            try limits.getConsolidationChurnLimit()
    else
        try limits.getBalanceChurnLimit();
    if (limit == 0) {
        const message = "churn rounds to 0: expected MIN_PER_EPOCH_CHURN_LIMIT_ELECTRA " ++
            "to be at least {d} Gwei, got {d}.";
        const floor = try limits.config.get(.min_per_epoch_churn_limit_electra);
        return fail(error.InvalidConfig, message, .{ limits.effective_balance_increment, floor });
    }
    const total: u128 = limits.total_active_balance;
    return afterDelay(limits.config, safety_decay * total / (2 * limit * 100));
}

fn afterDelay(config: *const Config, epochs: u128) !u64 {
    return std.math.lossyCast(u64, try config.get(.min_validator_withdrawability_delay) + epochs);
}

test "the specification's tables, for 32,768 validators and each doubling" {
    const config = &churn.mainnet_for_tests;
    const at_28 = [_]u64{ 504, 752, 1248, 2241, 2241, 2241 };
    const at_32 = [_]u64{ 665, 1075, 1894, 3532, 3532, 3532 };
    for (at_28, at_32, 15..) |lean, full, power| {
        const count = @as(u64, 1) << @intCast(power);
        const expectEqual = std.testing.expectEqual;
        try expectEqual(lean, periodByCount(config, &.{}, count, count * 28 * ether));
        try expectEqual(full, periodByCount(config, &.{}, count, count * 32 * ether));
        try expectEqual(full, try periodByBalance(.{
            .config = config,
            .fork = .electra,
            .effective_balance_increment = ether,
            .total_active_balance = count * 32 * ether,
        }));
    }
}
