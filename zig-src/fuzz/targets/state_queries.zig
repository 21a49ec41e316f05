//! Asks a state all that the bindings can. Its numbers may be anything, so an answer may be
//! refused, but no sum may overflow, no index stray and no loop go on for ever.

const std = @import("std");
const beacon = @import("../../beacon/beacon.zig");
const committee_json = @import("../../beacon/committee_json.zig");
const pubkeys = @import("../../beacon/pubkeys.zig");
const registry = @import("../../beacon/registry.zig");
const registry_column = @import("../../beacon/registry_column.zig");
const registry_json = @import("../../beacon/registry_json.zig");
const Writer = @import("../../ssz/ssz.zig").json.Writer;
const Dice = @import("../dice.zig");
const Target = @import("../target.zig");
const attempt = Target.attempt;
const json = @import("../json.zig");
const State = beacon.State;

/// Arguments near the state's own values.
const Question = struct { slot: u64, epoch: u64, index: u64 };

pub fn check(run: Target.Run, state: *State) !void {
    const dice = run.dice;
    state.config = config(dice);
    const slot = if (dice.oneIn(4)) dice.edge(state.slot()) else state.slot() +| 8 -| dice.size(24);
    const question: Question = .{
        .slot = slot,
        .epoch = if (dice.oneIn(8)) dice.edge(0) else slot / state.preset().slots_per_epoch,
        .index = dice.size(state.validators().count()),
    };
    try checkRegistry(run, state, question);
    try checkDuties(run, state, question);
    try checkHistory(run, state, question);
    try checkOperations(state, question);
}

/// Any constants that a `config.yaml` may hold.
pub fn config(dice: Dice) beacon.Config {
    var result = @import("../../beacon/churn.zig").mainnet_for_tests;
    inline for (std.meta.fields(beacon.Config)) |field| {
        if (field.type != ?u64) continue;
        const value = if (dice.oneIn(8)) dice.edge(0) else dice.size(1 << 38);
        @field(result, field.name) = if (dice.oneIn(64)) null else @max(1, value);
    }
    return result;
}

fn checkRegistry(run: Target.Run, state: *State, question: Question) !void {
    const arena = run.dice.arena;
    const count = state.validators().count();
    const filter: registry.Filter = .{ .epoch = question.epoch };
    const selected = registry.select(state, &filter, 0, try arena.alloc(u32, count));
    try Target.expect(selected.len == count);
    inline for (comptime std.enums.values(registry.Detail)) |detail| {
        _ = try attempt(registry.totalByStatus(state, &filter, detail));
    }
    const indices = if (run.dice.oneIn(2)) selected else null;
    const column = run.dice.random.enumValue(registry_column.Column);
    const output = try arena.alloc(u8, count * column.itemSize());
    _ = try attempt(registry_column.copy(state, column, question.epoch, indices, output));
    try json.check(run, writeListing, .{ state, run.dice.random.enumValue(registry_json.Form) });

    const validator = try attempt(state.validators().get(question.index)) orelse return;
    if (run.dice.oneIn(2)) try pubkeys.buildIndex(state);
    var found: [1]u32 = undefined;
    try pubkeys.findValidators(state, &.{validator.pubkey}, &found);
    try Target.expectBytes(&validator.pubkey, &(try state.validators().get(found[0])).pubkey);
}

fn writeListing(writer: *Writer, state: *const State, form: registry_json.Form) !void {
    var listing: registry_json.Listing = try .init(state, form, null);
    try listing.check();
    try listing.writeAll(writer);
}

fn checkDuties(run: Target.Run, state: *State, question: Question) !void {
    const epoch = question.epoch;
    try json.check(run, committee_json.write, .{ state, committee_json.Filter{ .epoch = epoch } });
    _ = try attempt(beacon.committee.getShufflingDecisionRoot(state, epoch));
    _ = try attempt(beacon.proposer.getProposers(state, epoch));
    _ = try attempt(beacon.sync_committee.getSyncRewards(state));
    if (!state.fork().atLeast(.altair)) return;
    _ = try attempt(beacon.sync_committee.getSyncCommitteeIndices(state, epoch));
}

fn checkHistory(run: Target.Run, state: *State, question: Question) !void {
    _ = try attempt(beacon.accessors.getBlockRootAtSlot(state, question.slot));
    _ = try attempt(beacon.accessors.getBlockRoot(state, question.epoch));
    _ = try attempt(beacon.history.getStateRootAtSlot(state, question.slot));
    _ = try attempt(beacon.history.getRememberedRandaoMix(state, question.epoch));
    if (!state.fork().atLeast(.gloas)) return;
    const members = try run.dice.arena.alloc(u32, state.preset().ptc_size);
    _ = try attempt(beacon.builder.getPtc(state, question.slot, members));
    _ = try attempt(beacon.builder.canBuilderCoverBid(state, question.index, run.dice.edge(0)));
}

fn checkOperations(state: *State, question: Question) !void {
    const exit: beacon.exit.VoluntaryExit = .{
        .epoch = question.epoch,
        .validator_index = question.index,
    };
    _ = try attempt(beacon.exit.getVoluntaryExitValidity(state, exit));
    _ = try attempt(beacon.exit.computeSigningRoot(state, exit));
    _ = try attempt(beacon.withdrawals.getExpectedWithdrawals(state));
    _ = try attempt(beacon.finality.computeUnrealizedCheckpoints(state));
    _ = try attempt(beacon.subjectivity.computeWeakSubjectivityPeriod(state));
    _ = beacon.subjectivity.computeAnchorCheckpoint(state);
}
