//! The constants that each network chooses, as far as a state's rules read them.
//! https://github.com/ethereum/consensus-specs/tree/master/configs

const std = @import("std");
const Fork = @import("fork.zig").Fork;

const fork_count = std.enums.values(Fork).len;

pub const Config = struct {
    /// By `Fork`. A fork that is not scheduled has the far-future epoch.
    fork_versions: [fork_count][4]u8,
    fork_epochs: [fork_count]u64,

    min_validator_withdrawability_delay: u64,
    shard_committee_period: u64,
    min_builder_withdrawability_delay: u64,

    inactivity_score_bias: u64,
    inactivity_score_recovery_rate: u64,
    ejection_balance: u64,

    min_per_epoch_churn_limit: u64,
    churn_limit_quotient: u64,
    max_per_epoch_activation_churn_limit: u64,
    min_per_epoch_churn_limit_electra: u64,
    max_per_epoch_activation_exit_churn_limit: u64,
    churn_limit_quotient_gloas: u64,
    consolidation_churn_limit_quotient: u64,
    max_per_epoch_activation_churn_limit_gloas: u64,

    /// None of these is zero.
    pub const divisors = .{
        "inactivity_score_bias",
        "churn_limit_quotient",
        "churn_limit_quotient_gloas",
        "consolidation_churn_limit_quotient",
    };
};
