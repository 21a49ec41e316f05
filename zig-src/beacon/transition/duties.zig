//! The steps that draw duties ahead of time and keep them in the state: sync committees, Fulu's
//! proposers and Gloas's payload timeliness committees. The upgrades fill the same fields.

const std = @import("std");
const bls = @import("../../bls/bls.zig");
const fail = @import("../../system/system.zig").diagnostic.fail;
const accessors = @import("../accessors.zig");
const committee = @import("../committee.zig");
const proposer = @import("../proposer.zig");
const Pubkey = @import("../pubkeys.zig").Pubkey;
const Field = @import("../schema.zig").Field;
const sync_committee = @import("../sync_committee.zig");
const Context = @import("context.zig").Context;

pub fn processSyncCommitteeUpdates(context: *Context) !void {
    const state = context.state;
    if ((state.epoch() + 1) % state.preset().epochs_per_sync_committee_period != 0) return;
    const next = try getNextSyncCommittee(context);
    state.share(.current_sync_committee, .next_sync_committee);
    try state.setBytes(.next_sync_committee, next);
    try state.renewEpochCache(.sync_committees);
}

/// Serialized, in the arena.
pub fn getNextSyncCommittee(context: *Context) ![]const u8 {
    const state = context.state;
    const members = try context.arena.alloc(u32, state.preset().sync_committee_size);
    try sync_committee.getNextSyncCommitteeIndices(state, members);
    const keys = try context.arena.alloc(Pubkey, members.len + 1);
    const points = try context.arena.alloc(bls.Key, members.len);
    for (keys[0..members.len], points, members) |*key, *point, member| {
        key.* = (try state.validators().get(member)).pubkey;
        point.* = bls.Key.validate(key) orelse {
            const message = "a sync committee needs valid BLS keys, but a member has 0x{x}.";
            return fail(error.InvalidPubkey, message, .{key});
        };
    }
    keys[members.len] = bls.Key.sum(points).compress();
    return std.mem.sliceAsBytes(keys);
}

pub fn processProposerLookahead(context: *Context) !void {
    return slideWindow(context, .proposer_lookahead, 1, drawProposers);
}

pub fn processPtcWindow(context: *Context) !void {
    return slideWindow(context, .ptc_window, context.state.preset().ptc_size, drawPtcs);
}

/// Drops the first epoch of a vector of validator indices, and draws the epoch after its last.
fn slideWindow(context: *Context, field: Field, indices_per_slot: u64, draw: anytype) !void {
    const state = context.state;
    const column = state.column(field);
    const window = try context.arena.alloc(u64, column.size / @sizeOf(u64));
    const per_epoch = indices_per_slot * state.preset().slots_per_epoch;
    const kept = window[0 .. window.len - per_epoch];
    column.serializeRange(per_epoch * @sizeOf(u64), std.mem.sliceAsBytes(kept));
    try draw(context, state.epoch() + state.preset().min_seed_lookahead + 1, window[kept.len..]);
    try state.setBytes(field, std.mem.sliceAsBytes(window));
}

/// Writes the proposer of each slot of `epoch`.
pub fn drawProposers(context: *Context, epoch: u64, output: []u64) !void {
    const proposers = try context.arena.alloc(u32, output.len);
    try proposer.getBeaconProposerIndices(context.state, epoch, proposers);
    for (output, proposers) |*wide, index| wide.* = index;
}

/// Writes the payload timeliness committee of each slot of `epoch`, end to end.
pub fn drawPtcs(context: *Context, epoch: u64, output: []u64) !void {
    const state = context.state;
    const start_slot = try accessors.computeStartSlotAtEpoch(state, epoch);
    const shuffling = try committee.drawShuffling(state, epoch);
    // Every committee is read, and shuffling all at once costs less than slot by slot.
    _ = try shuffling.whole();

    const members = try context.arena.alloc(u32, state.preset().ptc_size);
    for (0..state.preset().slots_per_epoch) |offset| {
        try committee.computePtc(state, shuffling, start_slot + offset, members);
        const seats = output[offset * members.len ..][0..members.len];
        for (seats, members) |*seat, member| seat.* = member;
    }
}
