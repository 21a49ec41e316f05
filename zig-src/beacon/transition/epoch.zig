//! The specification's `process_epoch`, as one table for every fork.

const Fork = @import("../fork.zig").Fork;
const Context = @import("context.zig").Context;
const builder_payments = @import("builder_payments.zig");
const consolidations = @import("consolidations.zig");
const deposits = @import("deposits.zig");
const duties = @import("duties.zig");
const effective_balances = @import("effective_balances.zig");
const inactivity = @import("inactivity.zig");
const justification = @import("justification.zig");
const phase0_rewards = @import("phase0_rewards.zig");
const registry_updates = @import("registry_updates.zig");
const resets = @import("resets.zig");
const rewards = @import("rewards.zig");
const slashings = @import("slashings.zig");

pub const Step = struct {
    /// The specification's name, without `process_`.
    name: []const u8,
    first: Fork = .phase0,
    /// Null while the newest fork has the step.
    last: ?Fork = null,
    run: *const fn (*Context) anyerror!void,

    pub fn appliesTo(step: Step, fork: Fork) bool {
        return fork.atLeast(step.first) and (step.last orelse fork).atLeast(fork);
    }
};

/// In the specification's order.
pub const steps: []const Step = &.{
    .{
        .name = "justification_and_finalization",
        .run = justification.processJustificationAndFinalization,
    },
    .{ .name = "inactivity_updates", .first = .altair, .run = inactivity.processInactivityUpdates },
    .{
        .name = "rewards_and_penalties",
        .last = .phase0,
        .run = phase0_rewards.processRewardsAndPenalties,
    },
    .{
        .name = "rewards_and_penalties",
        .first = .altair,
        .run = rewards.processRewardsAndPenalties,
    },
    .{ .name = "registry_updates", .run = registry_updates.processRegistryUpdates },
    .{ .name = "slashings", .run = slashings.processSlashings },
    .{ .name = "eth1_data_reset", .run = resets.processEth1DataReset },
    .{ .name = "pending_deposits", .first = .electra, .run = deposits.processPendingDeposits },
    .{
        .name = "pending_consolidations",
        .first = .electra,
        .run = consolidations.processPendingConsolidations,
    },
    .{
        .name = "builder_pending_payments",
        .first = .gloas,
        .run = builder_payments.processBuilderPendingPayments,
    },
    .{
        .name = "effective_balance_updates",
        .run = effective_balances.processEffectiveBalanceUpdates,
    },
    .{ .name = "slashings_reset", .run = resets.processSlashingsReset },
    .{ .name = "randao_mixes_reset", .run = resets.processRandaoMixesReset },
    .{
        .name = "historical_roots_update",
        .last = .bellatrix,
        .run = resets.processHistoricalRootsUpdate,
    },
    .{
        .name = "historical_summaries_update",
        .first = .capella,
        .run = resets.processHistoricalSummariesUpdate,
    },
    .{
        .name = "participation_record_updates",
        .last = .phase0,
        .run = resets.processParticipationRecordUpdates,
    },
    .{
        .name = "participation_flag_updates",
        .first = .altair,
        .run = resets.processParticipationFlagUpdates,
    },
    .{
        .name = "sync_committee_updates",
        .first = .altair,
        .run = duties.processSyncCommitteeUpdates,
    },
    .{ .name = "proposer_lookahead", .first = .fulu, .run = duties.processProposerLookahead },
    .{ .name = "ptc_window", .first = .gloas, .run = duties.processPtcWindow },
};
