//! The steps that turn a state's rings and records over to the next epoch.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/phase0/beacon-chain.md

const hash = @import("../../hash/hash.zig");
const Chunk = hash.Chunk;
const accessors = @import("../accessors.zig");
const State = @import("../state.zig").State;
const Context = @import("context.zig").Context;

const HistoricalSummary = extern struct { block_summary_root: Chunk, state_summary_root: Chunk };

pub fn processEth1DataReset(context: *Context) !void {
    const state = context.state;
    if ((state.epoch() + 1) % state.preset().epochs_per_eth1_voting_period != 0) return;
    try state.setBytes(.eth1_data_votes, &.{});
}

pub fn processSlashingsReset(context: *Context) !void {
    const state = context.state;
    const position = (state.epoch() + 1) % state.preset().epochs_per_slashings_vector;
    // Most epochs have no slashing, and a page that is left alone stays shared.
    if ((try state.list(u64, .slashings).get(position)).* == 0) return;
    const slashings = try state.edit(u64, .slashings);
    (try slashings.at(position)).* = 0;
}

pub fn processRandaoMixesReset(context: *Context) !void {
    const state = context.state;
    const mix = accessors.getRandaoMix(state, state.epoch());
    const mixes = try state.edit(Chunk, .randao_mixes);
    (try mixes.at((state.epoch() + 1) % state.preset().epochs_per_historical_vector)).* = mix;
}

/// Until Capella. A `HistoricalBatch` has the root of its summary.
pub fn processHistoricalRootsUpdate(context: *Context) !void {
    const summary = summarizeFullRings(context.state) orelse return;
    const roots = try context.state.edit(Chunk, .historical_roots);
    try roots.append(hash.pair(&summary.block_summary_root, &summary.state_summary_root));
}

pub fn processHistoricalSummariesUpdate(context: *Context) !void {
    const summary = summarizeFullRings(context.state) orelse return;
    const summaries = try context.state.edit(HistoricalSummary, .historical_summaries);
    try summaries.append(summary);
}

/// Null unless the next epoch starts the rings of roots anew.
fn summarizeFullRings(state: *State) ?HistoricalSummary {
    const preset = state.preset();
    const epochs_per_ring = preset.slots_per_historical_root / preset.slots_per_epoch;
    if ((state.epoch() + 1) % epochs_per_ring != 0) return null;
    return .{
        .block_summary_root = state.fieldRoot(.block_roots),
        .state_summary_root = state.fieldRoot(.state_roots),
    };
}

/// Phase0 only.
pub fn processParticipationRecordUpdates(context: *Context) !void {
    context.state.share(.previous_epoch_attestations, .current_epoch_attestations);
    try context.state.setBytes(.current_epoch_attestations, &.{});
}

pub fn processParticipationFlagUpdates(context: *Context) !void {
    const state = context.state;
    state.share(.previous_epoch_participation, .current_epoch_participation);
    const flags = try state.edit(u8, .current_epoch_participation);
    try flags.reset(state.validators().count());
}
