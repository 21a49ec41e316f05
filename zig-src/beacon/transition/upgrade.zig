//! Each fork's upgrade. `State.upgraded` carries over every field that keeps its name and leaves
//! the new ones zero or empty, so each function here writes only what differs from that.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/altair/fork.md, and its namesakes

const std = @import("std");
const Chunk = @import("../../hash/hash.zig").Chunk;
const ssz = @import("../../ssz/ssz.zig");
const BlockSchema = @import("../block_schema.zig").BlockSchema;
const BeaconBlockHeader = @import("../accessors.zig").BeaconBlockHeader;
const Versions = @import("../accessors.zig").Versions;
const builder_index_self_build = @import("../builder.zig").builder_index_self_build;
const Fork = @import("../fork.zig").Fork;
const State = @import("../state.zig").State;
const Context = @import("context.zig").Context;
const duties = @import("duties.zig");
const mutators = @import("mutators.zig");
const altair = @import("upgrade_altair.zig");
const electra = @import("upgrade_electra.zig");
const Onboarding = @import("upgrade_gloas.zig").Onboarding;

/// Replaces the context's state, which is of the fork before `to`.
pub fn upgrade(context: *Context, to: Fork) !void {
    var pre = try context.state.clone();
    defer pre.deinit();
    switch (to) {
        .phase0 => unreachable,
        .altair => try upgradeToAltair(context, &pre),
        .bellatrix => try enter(context, .bellatrix),
        .capella, .deneb => try upgradeToCapellaOrDeneb(context, &pre, to),
        .electra => try upgradeToElectra(context),
        .fulu => try upgradeToFulu(context),
        .gloas => try upgradeToGloas(context, &pre),
    }
}

/// What every upgrade does, and all that `upgrade_to_bellatrix` does.
fn enter(context: *Context, to: Fork) !void {
    const state = context.state;
    const post = try state.upgraded(to);
    state.deinit();
    state.* = post;
    try state.set(.fork, Versions{
        .previous = state.value(Versions, .fork).current,
        .current = try context.config.forkVersion(to),
        .epoch = state.epoch(),
    });
}

fn upgradeToAltair(context: *Context, pre: *const State) !void {
    const sync_committee = try duties.getNextSyncCommittee(context);
    try enter(context, .altair);
    const post = context.state;
    const count = post.validators().count();
    try (try post.edit(u8, .previous_epoch_participation)).reset(count);
    try (try post.edit(u8, .current_epoch_participation)).reset(count);
    try (try post.edit(u64, .inactivity_scores)).reset(count);
    try altair.translateParticipation(post, pre.column(.previous_epoch_attestations).whole());
    // One committee serves both of the first two periods.
    try post.setBytes(.next_sync_committee, sync_committee);
    post.share(.current_sync_committee, .next_sync_committee);
}

/// `upgrade_to_capella` and `upgrade_to_deneb` each end the payload header with fields of zeros.
fn upgradeToCapellaOrDeneb(context: *Context, pre: *const State, to: Fork) !void {
    try enter(context, to);
    const old = pre.column(.latest_execution_payload_header).whole();
    const new = context.state.column(.latest_execution_payload_header).whole();
    const extra_data = old.bytes[old.type.size..];
    const header = try std.mem.concat(context.arena, u8, &.{ new.bytes, extra_data });
    for (old.type.fields) |field| {
        if (!field.type.variable) put(new.type, header, field.name, old.get(field.name).bytes);
    }
    try context.state.setBytes(.latest_execution_payload_header, header);
}

fn upgradeToElectra(context: *Context) !void {
    try enter(context, .electra);
    const post = context.state;
    const churn = try mutators.balanceChurn(context);
    const activation_exit_epoch = try mutators.computeActivationExitEpoch(post, post.epoch());
    try post.set(.deposit_requests_start_index, electra.unset_deposit_requests_start_index);
    try post.set(.earliest_exit_epoch, electra.getLastExitEpoch(post, activation_exit_epoch) + 1);
    try post.set(.earliest_consolidation_epoch, activation_exit_epoch);
    try post.set(.exit_balance_to_consume, try churn.getExitChurnLimit());
    try post.set(.consolidation_balance_to_consume, try churn.getConsolidationChurnLimit());
    try electra.queuePreActivationBalances(context);
    try electra.queueCompoundingBalances(context);
}

fn upgradeToFulu(context: *Context) !void {
    const lookahead = try initializeProposerLookahead(context);
    try enter(context, .fulu);
    try context.state.setBytes(.proposer_lookahead, std.mem.sliceAsBytes(lookahead));
}

fn initializeProposerLookahead(context: *Context) ![]const u64 {
    const preset = context.state.preset();
    const epoch_count = preset.min_seed_lookahead + 1;
    const lookahead = try context.arena.alloc(u64, epoch_count * preset.slots_per_epoch);
    for (0..epoch_count) |ahead| {
        const proposers = lookahead[ahead * preset.slots_per_epoch ..][0..preset.slots_per_epoch];
        try duties.drawProposers(context, context.state.epoch() + ahead, proposers);
    }
    return lookahead;
}

fn upgradeToGloas(context: *Context, pre: *const State) !void {
    try enter(context, .gloas);
    const post = context.state;
    const header = pre.column(.latest_execution_payload_header).whole();
    try post.setBytes(.latest_block_hash, header.get("block_hash").bytes);

    try post.setBytes(.latest_execution_payload_bid, try firstBid(context, header));

    const availability = try context.arena.alloc(u8, post.preset().slots_per_historical_root / 8);
    @memset(availability, 0xff);
    try post.setBytes(.execution_payload_availability, availability);
    try post.setBytes(.ptc_window, std.mem.sliceAsBytes(try initializePtcWindow(context)));
    var onboarding: Onboarding = try .init(context);
    try onboarding.onboardBuildersFromPendingDeposits(context);
}

/// The last payload of Fulu, as if its proposer had bid for it and built it.
fn firstBid(context: *Context, payload: ssz.Value) ![]const u8 {
    const block = context.state.value(BeaconBlockHeader, .latest_block_header);
    const blank = context.state.column(.latest_execution_payload_bid).whole();
    const bid = try context.arena.dupe(u8, blank.bytes);
    put(blank.type, bid, "parent_block_hash", payload.get("parent_hash").bytes);
    put(blank.type, bid, "parent_block_root", &block.parent_root);
    for ([_][]const u8{ "block_hash", "prev_randao", "gas_limit" }) |name| {
        put(blank.type, bid, name, payload.get(name).bytes);
    }
    put(blank.type, bid, "builder_index", &std.mem.toBytes(builder_index_self_build));
    put(blank.type, bid, "slot", &std.mem.toBytes(block.slot));
    put(blank.type, bid, "execution_requests_root", &emptyExecutionRequestsRoot(context.state));
    return bid;
}

fn initializePtcWindow(context: *Context) ![]const u64 {
    const preset = context.state.preset();
    const per_epoch = preset.slots_per_epoch * preset.ptc_size;
    const window = try context.arena.alloc(u64, (2 + preset.min_seed_lookahead) * per_epoch);
    // The previous epoch had no committees.
    @memset(window[0..per_epoch], 0);
    for (0..1 + preset.min_seed_lookahead) |ahead| {
        const committees = window[(1 + ahead) * per_epoch ..][0..per_epoch];
        try duties.drawPtcs(context, context.state.epoch() + ahead, committees);
    }
    return window;
}

/// `hash_tree_root(ExecutionRequests())`.
fn emptyExecutionRequestsRoot(state: *const State) Chunk {
    const envelope = BlockSchema.of(state.preset().name, .gloas).envelope.?;
    const t = envelope.fieldType("execution_requests");
    const offsets: [5]u32 = @splat(t.size);
    return (ssz.Value{ .type = t, .bytes = std.mem.asBytes(&offsets) }).root();
}

/// Writes a field of fixed size in a serialized container.
fn put(t: *const ssz.Type, container: []u8, name: []const u8, bytes: []const u8) void {
    const field = t.fields[t.fieldIndex(name).?];
    @memcpy(container[field.position..][0..field.type.size], bytes);
}
