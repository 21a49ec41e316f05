//! The native half of the view's duties, and the shuffle on its own.

const std = @import("std");
const Allocator = std.mem.Allocator;
const beacon = @import("../beacon/beacon.zig");
const committee = beacon.committee;
const Chunk = @import("../hash/hash.zig").Chunk;
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const large = @import("large.zig");
const View = @import("state.zig");

pub const properties = .{
    makeNapiPropertyDescriptor(@This(), .function, "permuteList"),
    makeNapiPropertyDescriptor(@This(), .function, "permuteListAsync"),
    makeNapiPropertyDescriptor(@This(), .function, "getShuffling"),
    makeNapiPropertyDescriptor(@This(), .function, "prepareShuffling"),
    makeNapiPropertyDescriptor(@This(), .function, "getShufflingDecisionRoot"),
    makeNapiPropertyDescriptor(@This(), .function, "getCommitteeCountPerSlot"),
    makeNapiPropertyDescriptor(@This(), .function, "getBeaconCommittee"),
    makeNapiPropertyDescriptor(@This(), .function, "getProposers"),
    makeNapiPropertyDescriptor(@This(), .function, "getPreviousProposers"),
    makeNapiPropertyDescriptor(@This(), .function, "getBeaconProposer"),
    makeNapiPropertyDescriptor(@This(), .function, "getSyncCommitteeAtEpoch"),
    makeNapiPropertyDescriptor(@This(), .function, "getSyncCommitteeAtSlot"),
    makeNapiPropertyDescriptor(@This(), .function, "getNextSyncCommittee"),
    makeNapiPropertyDescriptor(@This(), .function, "getSyncRewards"),
    makeNapiPropertyDescriptor(@This(), .function, "getTotalActiveBalance"),
    makeNapiPropertyDescriptor(@This(), .function, "prepareSyncCommittee"),
    makeNapiPropertyDescriptor(@This(), .function, "prepareDuties"),
};

const Direction = enum { shuffle, unshuffle };

pub fn permuteList(items: []const u32, seed: Chunk, rounds: u8, way: Direction) !napi.Owned(u32) {
    const count = std.math.cast(u32, items.len) orelse {
        const message = "a list to shuffle has fewer than 2^32 items, but got {d}.";
        return napi.fail(error.TooLarge, message, .{items.len});
    };
    const permutation: beacon.Permutation = .init(seed, count, rounds);
    const output = try copy(items);
    switch (way) {
        .shuffle => permutation.shuffleList(output.items),
        .unshuffle => permutation.unshuffleList(output.items),
    }
    return output;
}

pub fn permuteListAsync(
    items: []const u32,
    seed: Chunk,
    rounds: u8,
    way: Direction,
) napi.Promise(Permute) {
    return .{ .job = .{ .items = items, .seed = seed, .rounds = rounds, .way = way } };
}

const Permute = struct {
    items: []const u32,
    seed: Chunk,
    rounds: u8,
    way: Direction,

    pub fn run(job: *Permute) !napi.Owned(u32) {
        return permuteList(job.items, job.seed, job.rounds, job.way);
    }
};

const Shuffling = struct {
    active_indices: napi.Owned(u32),
    shuffled: napi.Owned(u32),
    /// Where in `shuffled` each committee starts, and then where the last ends.
    bounds: []const u32,
    committees_per_slot: u64,
};

pub fn getShuffling(view: *View, arena: Allocator, epoch: u64) !Shuffling {
    const shuffling = try committee.getShuffling(&view.state, epoch);
    const shuffled = try shuffling.whole();
    const per_slot = shuffling.getCommitteeCountPerSlot();
    const bounds = try arena.alloc(u32, per_slot * view.state.preset().slots_per_epoch + 1);
    for (bounds, 0..) |*bound, ordinal| bound.* = @intCast(shuffling.committeeStart(ordinal));
    const active_indices = try copy(shuffling.active.items);
    errdefer active_indices.deinit();
    return .{
        .active_indices = active_indices,
        .shuffled = try copy(shuffled),
        .bounds = bounds,
        .committees_per_slot = per_slot,
    };
}

pub fn prepareShuffling(view: *View, epoch: u64) napi.Promise(PrepareShuffling) {
    return .{ .job = .{ .view = view, .epoch = epoch } };
}

const PrepareShuffling = struct {
    view: *View,
    epoch: u64,

    pub fn run(job: *PrepareShuffling) !void {
        _ = try (try committee.getShuffling(&job.view.state, job.epoch)).whole();
    }
};

pub fn getShufflingDecisionRoot(view: *View, epoch: u64) !Chunk {
    return committee.getShufflingDecisionRoot(&view.state, epoch);
}

pub fn getCommitteeCountPerSlot(view: *View, epoch: u64) !u64 {
    return (try committee.getShuffling(&view.state, epoch)).getCommitteeCountPerSlot();
}

pub fn getBeaconCommittee(view: *View, arena: Allocator, slot: u64, index: u64) ![]const u32 {
    const shuffling = try committee.getShuffling(&view.state, try epochOf(view, slot, 1));
    const members = try shuffling.getBeaconCommittee(slot, index);
    defer members.deinit();
    return arena.dupe(u32, members.items);
}

pub fn getProposers(view: *View, epoch: u64) ![]const u32 {
    return beacon.proposer.getProposers(&view.state, epoch);
}

pub fn getPreviousProposers(view: *const View) ?[]const u32 {
    const cache = view.state.epoch_cache;
    if (cache.previous_proposers == null) return null;
    return cache.previous_proposers.?[0..view.state.preset().slots_per_epoch];
}

pub fn getBeaconProposer(view: *View, slot: u64) !u32 {
    const proposers = try getProposers(view, try epochOf(view, slot, 0));
    return proposers[slot % proposers.len];
}

pub fn getSyncCommitteeAtEpoch(view: *View, epoch: u64) ![]const u32 {
    try view.state.requireFork(.altair, "a sync committee");
    return beacon.sync_committee.getSyncCommitteeIndices(&view.state, epoch);
}

/// What is signed in one slot goes into the block of the next, whose committee is the one to sign.
pub fn getSyncCommitteeAtSlot(view: *View, slot: u64) ![]const u32 {
    return getSyncCommitteeAtEpoch(view, (slot +| 1) / view.state.preset().slots_per_epoch);
}

pub fn getNextSyncCommittee(view: *View) ![]const u32 {
    const period_length = view.state.preset().epochs_per_sync_committee_period;
    return getSyncCommitteeAtEpoch(view, view.state.epoch() + period_length);
}

pub fn getSyncRewards(view: *View) !beacon.sync_committee.SyncRewards {
    return beacon.sync_committee.getSyncRewards(&view.state);
}

/// Wider than the sum, so that it crosses as a bigint: mainnet's is past 2^53.
pub fn getTotalActiveBalance(view: *View) !u128 {
    return try beacon.accessors.getTotalActiveBalance(&view.state);
}

pub fn prepareSyncCommittee(view: *View) napi.Promise(PrepareSyncCommittee) {
    return .{ .job = .{ .view = view } };
}

const PrepareSyncCommittee = struct {
    view: *View,

    pub fn run(job: *PrepareSyncCommittee) !void {
        _ = try getNextSyncCommittee(job.view);
        _ = try getSyncRewards(job.view);
    }
};

pub fn prepareDuties(view: *View) napi.Promise(PrepareDuties) {
    return .{ .job = .{ .view = view } };
}

const PrepareDuties = struct {
    view: *View,

    pub fn run(job: *PrepareDuties) !void {
        const state = &job.view.state;
        for (beacon.accessors.getPreviousEpoch(state)..state.epoch() + 2) |epoch| {
            _ = try (try committee.getShuffling(state, epoch)).whole();
            _ = try committee.getShufflingDecisionRoot(state, epoch);
            if (epoch >= state.epoch()) _ = try getProposers(job.view, epoch);
        }
        var sync: PrepareSyncCommittee = .{ .view = job.view };
        if (state.fork().atLeast(.altair)) try sync.run();
    }
};

/// Refuses, in terms of slots, one that is over `behind` epochs back or past the next epoch.
fn epochOf(view: *const View, slot: u64, behind: u64) error{SlotOutOfRange}!u64 {
    const slots_per_epoch = view.state.preset().slots_per_epoch;
    const first = (view.state.epoch() -| behind) * slots_per_epoch;
    const last = view.state.epoch() * slots_per_epoch +| (2 * slots_per_epoch - 1);
    if (first <= slot and slot <= last) return slot / slots_per_epoch;
    const message = "the state has this duty for slots {d} to {d}, but got {d}.";
    return napi.fail(error.SlotOutOfRange, message, .{ first, last, slot });
}

fn copy(items: []const u32) !napi.Owned(u32) {
    const output = try large.allocate(u32, items.len);
    @memcpy(output.items, items);
    return output;
}
