//! A state's shufflings, the blocks that decided them, and Gloas's payload committees.

const std = @import("std");
const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const fail = @import("../system/system.zig").diagnostic.fail;
const accessors = @import("accessors.zig");
const selection = @import("selection.zig");
const State = @import("state.zig").State;

pub const Shuffling = @import("shuffling.zig").Shuffling;

/// Gloas's payload timeliness committee. `shuffling` is of the slot's epoch.
pub fn computePtc(state: *const State, shuffling: *Shuffling, slot: u64, output: []u32) !void {
    std.debug.assert(output.len == state.preset().ptc_size);
    const committee_count = shuffling.getCommitteeCountPerSlot();
    const attesters = try shuffling.computeCommittees(slot, 0, committee_count);
    defer attesters.deinit();
    const seed = accessors.getSeed(state, shuffling.epoch, .ptc_attester);
    return selection.computeBalanceWeightedSelection(state, .{
        .fork = .gloas,
        .indices = attesters.items,
        .seed = hash.sha256(&(seed ++ std.mem.toBytes(slot))),
        .shuffle_indices = false,
    }, output);
}

/// Of the previous, current or next epoch. It lasts as long as the state.
pub fn getShuffling(state: *State, epoch: u64) !*Shuffling {
    try checkEpoch(state, epoch);
    return drawShuffling(state, epoch);
}

/// Also of the epoch after the next, whose seed is final once effective balances are updated. The
/// first call for an epoch scans the registry.
pub fn drawShuffling(state: *const State, epoch: u64) error{OutOfMemory}!*Shuffling {
    const entry = state.epoch_cache.shufflings[epoch + 1 - state.epoch()];
    entry.mutex.lock();
    defer entry.mutex.unlock();
    if (entry.shuffling == null) {
        const active = try accessors.getActiveValidatorIndices(state, epoch);
        const seed = accessors.getSeed(state, epoch, .beacon_attester);
        entry.fill(.init(state.preset(), epoch, active, seed));
    }
    return &entry.shuffling.?;
}

/// The root of the last block that could change the shuffling of the previous, current or next
/// epoch. At slot 0 that is the genesis block, whose root takes hashing the state.
pub fn getShufflingDecisionRoot(state: *State, epoch: u64) !Chunk {
    try checkEpoch(state, epoch);
    if (state.slot() > 0) {
        const start = try accessors.computeStartSlotAtEpoch(state, epoch -| 1);
        return accessors.getBlockRootAtSlot(state, start -| 1);
    }
    return accessors.getLatestBlockHeader(state).hashTreeRoot();
}

pub fn checkEpoch(state: *const State, epoch: u64) error{EpochOutOfRange}!void {
    const first = accessors.getPreviousEpoch(state);
    const last = state.epoch() + 1;
    if (first <= epoch and epoch <= last) return;
    const message = "the state has the shufflings of epochs {d} to {d}, but got epoch {d}.";
    return fail(error.EpochOutOfRange, message, .{ first, last, epoch });
}
