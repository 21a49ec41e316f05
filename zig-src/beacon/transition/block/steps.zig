//! The specification's `process_block`, as one table for every fork.

const ssz = @import("../../../ssz/ssz.zig");
const Value = ssz.Value;
const Fork = @import("../../fork.zig").Fork;
const Preset = @import("../../preset.zig").Preset;
const attestations = @import("attestations.zig");
const builders = @import("builders.zig");
const BlockContext = @import("context.zig").BlockContext;
const header = @import("header.zig");
const payload = @import("payload.zig");
const reject = @import("place.zig").reject;
const registry = @import("registry.zig");
const requests = @import("requests.zig");
const slashings = @import("slashings.zig");
const sync_aggregate = @import("sync_aggregate.zig");
const withdrawal = @import("withdrawals.zig");

pub const Step = struct {
    /// The specification's name, without `process_`.
    name: []const u8,
    first: Fork = .phase0,
    /// Null while the newest fork has the step.
    last: ?Fork = null,
    /// The fields that lead to its argument, from the block or from a payload's requests.
    path: []const []const u8,
    /// Whether it takes each element of that list in turn.
    each: bool = false,
    /// Gloas's lists have no limits of their own, so their steps hold them to these.
    limit: ?Preset.Constant = null,
    run: *const fn (*BlockContext, Value) anyerror!void,

    pub fn appliesTo(step: Step, fork: Fork) bool {
        return fork.atLeast(step.first) and (step.last orelse fork).atLeast(fork);
    }
};

/// In the specification's order.
pub const of_block: []const Step = &.{
    .{ .name = "parent_execution_payload", .first = .gloas, .path = &.{}, .run = processParent },
    .{ .name = "block_header", .path = &.{}, .run = header.processBlockHeader },
    .{
        .name = "withdrawals",
        .first = .capella,
        .last = .fulu,
        .path = &.{ "body", "execution_payload" },
        .run = withdrawal.processWithdrawals,
    },
    .{
        .name = "withdrawals",
        .first = .gloas,
        .path = &.{"slot"},
        .run = withdrawal.processWithdrawalsAhead,
    },
    .{
        .name = "execution_payload",
        .first = .bellatrix,
        .last = .fulu,
        .path = &.{"body"},
        .run = payload.processExecutionPayload,
    },
    .{
        .name = "execution_payload_bid",
        .first = .gloas,
        .path = &.{ "body", "signed_execution_payload_bid" },
        .run = builders.processExecutionPayloadBid,
    },
    .{ .name = "randao", .path = &.{ "body", "randao_reveal" }, .run = header.processRandao },
    .{ .name = "eth1_data", .path = &.{ "body", "eth1_data" }, .run = header.processEth1Data },
    .{ .name = "deposits", .path = &.{ "body", "deposits" }, .run = registry.checkDepositCount },
    operation(
        "proposer_slashing",
        .phase0,
        .max_proposer_slashings,
        slashings.processProposerSlashing,
    ),
    operation(
        "attester_slashing",
        .phase0,
        .max_attester_slashings_electra,
        slashings.processAttesterSlashing,
    ),
    operation("attestation", .phase0, .max_attestations_electra, attestations.processAttestation),
    operation("deposit", .phase0, .max_deposits, registry.processDeposit),
    operation("voluntary_exit", .phase0, .max_voluntary_exits, registry.processVoluntaryExit),
    operation(
        "bls_to_execution_change",
        .capella,
        .max_bls_to_execution_changes,
        registry.processBlsToExecutionChange,
    ),
    .{
        .name = "execution_requests",
        .first = .electra,
        .last = .fulu,
        .path = &.{ "body", "execution_requests" },
        .run = processRequests,
    },
    operation(
        "payload_attestation",
        .gloas,
        .max_payload_attestations,
        builders.processPayloadAttestation,
    ),
    .{
        .name = "sync_aggregate",
        .first = .altair,
        .path = &.{ "body", "sync_aggregate" },
        .run = sync_aggregate.processSyncAggregate,
    },
};

pub const of_requests: []const Step = &.{
    request("deposit", .electra, null, requests.processDepositRequest),
    request(
        "withdrawal",
        .electra,
        .max_withdrawal_requests_per_payload,
        requests.processWithdrawalRequest,
    ),
    request(
        "consolidation",
        .electra,
        .max_consolidation_requests_per_payload,
        requests.processConsolidationRequest,
    ),
    request(
        "builder_deposit",
        .gloas,
        .max_builder_deposit_requests_per_payload,
        builders.processBuilderDepositRequest,
    ),
    request(
        "builder_exit",
        .gloas,
        .max_builder_exit_requests_per_payload,
        builders.processBuilderExitRequest,
    ),
};

const Limit = @FieldType(Step, "limit");

fn operation(comptime name: []const u8, first: Fork, limit: Limit, run: anytype) Step {
    return .{
        .name = name,
        .first = first,
        .path = &.{ "body", name ++ "s" },
        .each = true,
        .limit = limit,
        .run = run,
    };
}

fn request(comptime kind: []const u8, first: Fork, limit: Limit, run: anytype) Step {
    var step = operation(kind ++ "_request", first, limit, run);
    step.path = &.{kind ++ "s"};
    return step;
}

/// Runs the rows of `table` that the state's fork has.
pub fn runAll(context: *BlockContext, table: []const Step, whole: Value) anyerror!void {
    for (table) |step| {
        if (!step.appliesTo(context.state.fork())) continue;
        context.place = .{ .name = step.name };
        var argument = whole;
        // A blinded block has the header in its payload's place.
        for (step.path) |name| {
            argument = argument.find(name) orelse argument.get("execution_payload_header");
        }
        if (step.each) try runEach(context, step, argument) else try step.run(context, argument);
    }
}

fn runEach(context: *BlockContext, step: Step, list: Value) !void {
    if (step.limit != null and list.type.progressive) {
        const limit = context.state.preset().get(step.limit.?);
        if (list.count() > limit) {
            return reject("expected at most {d} of them, got {d}.", .{ limit, list.count() });
        }
    }
    for (0..list.count()) |index| {
        try context.state.checkInterrupt();
        context.place.index = index;
        try step.run(context, list.child(index));
    }
}

fn processRequests(context: *BlockContext, given: Value) !void {
    try runAll(context, of_requests, given);
}

fn processParent(context: *BlockContext, block: Value) !void {
    const body = block.get("body");
    if (!try builders.isParentFull(context.state, body)) return;
    try applyParentExecutionPayload(context, body.get("parent_execution_requests"));
}

/// The payment settles first, so that a builder who owes one cannot exit by the same payload.
pub fn applyParentExecutionPayload(context: *BlockContext, given: Value) !void {
    try builders.acceptParentPayload(context.state);
    try processRequests(context, given);
}
