//! How much of the validator set may come or go in one epoch: a count of validators before
//! Electra, and Gwei from then on. The limits take the totals that they depend on instead of a
//! state, because epoch processing has those at hand.

const Config = @import("config.zig").Config;
const Fork = @import("fork.zig").Fork;

pub fn getValidatorChurnLimit(config: *const Config, active_count: u64) !u64 {
    const floor = try config.get(.min_per_epoch_churn_limit);
    return @max(floor, active_count / try config.get(.churn_limit_quotient));
}

/// Deneb capped activations.
pub fn getValidatorActivationChurnLimit(config: *const Config, fork: Fork, active_count: u64) !u64 {
    const limit = try getValidatorChurnLimit(config, active_count);
    if (!fork.atLeast(.deneb)) return limit;
    return @min(try config.get(.max_per_epoch_activation_churn_limit), limit);
}

/// The limits from Electra on.
pub const BalanceChurn = struct {
    config: *const Config,
    fork: Fork,
    effective_balance_increment: u64,
    total_active_balance: u64,

    /// What activations, exits and consolidations share until Gloas.
    pub fn getBalanceChurnLimit(churn: BalanceChurn) !u64 {
        const floor = try churn.config.get(.min_per_epoch_churn_limit_electra);
        return churn.share(try churn.config.get(.churn_limit_quotient), floor);
    }

    pub fn getActivationChurnLimit(churn: BalanceChurn) !u64 {
        if (!churn.fork.atLeast(.gloas)) return churn.getActivationExitChurnLimit();
        const cap = try churn.config.get(.max_per_epoch_activation_churn_limit_gloas);
        return @min(cap, try churn.getExitChurnLimit());
    }

    pub fn getExitChurnLimit(churn: BalanceChurn) !u64 {
        if (!churn.fork.atLeast(.gloas)) return churn.getActivationExitChurnLimit();
        const floor = try churn.config.get(.min_per_epoch_churn_limit_electra);
        return churn.share(try churn.config.get(.churn_limit_quotient_gloas), floor);
    }

    pub fn getConsolidationChurnLimit(churn: BalanceChurn) !u64 {
        if (churn.fork.atLeast(.gloas)) {
            return churn.share(try churn.config.get(.consolidation_churn_limit_quotient), 0);
        }
        return try churn.getBalanceChurnLimit() - try churn.getActivationExitChurnLimit();
    }

    fn getActivationExitChurnLimit(churn: BalanceChurn) !u64 {
        const cap = try churn.config.get(.max_per_epoch_activation_exit_churn_limit);
        return @min(cap, try churn.getBalanceChurnLimit());
    }

    fn share(churn: BalanceChurn, quotient: u64, floor: u64) u64 {
        const gwei = @max(floor, churn.total_active_balance / quotient);
        return gwei - gwei % churn.effective_balance_increment;
    }
};

/// The specification's mainnet.yaml with every fork at genesis, for tests.
pub const mainnet_for_tests: Config = .{
    .fork_versions = @splat(@as([4]u8, @splat(0))),
    .fork_epochs = @splat(0),
    .min_validator_withdrawability_delay = 256,
    .shard_committee_period = 256,
    .min_builder_withdrawability_delay = 64,
    .inactivity_score_bias = 4,
    .inactivity_score_recovery_rate = 16,
    .ejection_balance = 16 * ether,
    .min_per_epoch_churn_limit = 4,
    .churn_limit_quotient = 65536,
    .max_per_epoch_activation_churn_limit = 8,
    .min_per_epoch_churn_limit_electra = 128 * ether,
    .max_per_epoch_activation_exit_churn_limit = 256 * ether,
    .churn_limit_quotient_gloas = 32768,
    .consolidation_churn_limit_quotient = 65536,
    .max_per_epoch_activation_churn_limit_gloas = 256 * ether,
    .slot_duration_ms = 12_000,
    .max_blobs_per_block = 6,
    .max_blobs_per_block_electra = 9,
    .blob_schedule = @splat(@import("std").math.maxInt(u64)),
};

const ether = 1_000_000_000;
const expectEqual = @import("std").testing.expectEqual;

test "of a million validators 15 may leave in an epoch, and from Deneb on 8 may join" {
    const config = &mainnet_for_tests;
    try expectEqual(4, getValidatorChurnLimit(config, 0));
    try expectEqual(15, getValidatorChurnLimit(config, 1_000_000));
    try expectEqual(15, getValidatorActivationChurnLimit(config, .capella, 1_000_000));
    try expectEqual(8, getValidatorActivationChurnLimit(config, .deneb, 1_000_000));
}

test "ether that may join, leave and consolidate in an epoch" {
    const rows = [_]struct { Fork, u64, [3]u64 }{
        .{ .electra, 1_000_000, .{ 128, 128, 0 } },
        .{ .electra, 36_000_000, .{ 256, 256, 293 } },
        .{ .gloas, 1_000_000, .{ 128, 128, 15 } },
        .{ .gloas, 36_000_000, .{ 256, 1098, 549 } },
    };
    for (rows) |row| {
        const fork, const staked, const limits = row;
        const churn: BalanceChurn = .{
            .config = &mainnet_for_tests,
            .fork = fork,
            .effective_balance_increment = ether,
            .total_active_balance = staked * ether,
        };
        try expectEqual(limits[0] * ether, churn.getActivationChurnLimit());
        try expectEqual(limits[1] * ether, churn.getExitChurnLimit());
        try expectEqual(limits[2] * ether, churn.getConsolidationChurnLimit());
    }
}
