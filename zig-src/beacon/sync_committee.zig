//! Sync committees: who sits on them, who is drawn for the next, and what a signature earns.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/altair/beacon-chain.md

const std = @import("std");
const fail = @import("../system/system.zig").diagnostic.fail;
const accessors = @import("accessors.zig");
const committee = @import("committee.zig");
const pubkeys = @import("pubkeys.zig");
const selection = @import("selection.zig");
const State = @import("state.zig").State;
const weights = @import("weights.zig");

/// The members, by seat, in an epoch of the current or next period. They last as long as the
/// state, which is of Altair or later.
pub fn getSyncCommitteeIndices(state: *State, epoch: u64) ![]const u32 {
    const period_length = state.preset().epochs_per_sync_committee_period;
    const first = state.epoch() - state.epoch() % period_length;
    const last = first + 2 * period_length - 1;
    if (epoch < first or epoch > last) {
        const message = "the state has the sync committees of epochs {d} to {d}, but got {d}.";
        return fail(error.EpochOutOfRange, message, .{ first, last, epoch });
    }
    const size = state.preset().sync_committee_size;
    const members = (try findMembers(state))[(epoch - first) / period_length * size ..][0..size];
    // The branch that filled the cache may have found a key in a validator that only it has.
    const seat = for (members, 0..) |member, seat| {
        if (member >= state.validators().count()) break seat;
    } else return members;
    const message = "a sync committee holds validators' keys, but the key in seat {d} is nobody's.";
    return fail(error.UnknownPubkey, message, .{seat});
}

/// One pass over the registry finds both committees.
fn findMembers(state: *State) ![]const u32 {
    const size = state.preset().sync_committee_size;
    const known = &state.epoch_cache.sync_committees;
    known.mutex.lock();
    defer known.mutex.unlock();
    if (known.value == null) {
        const keys = try state.gpa.alloc(pubkeys.Pubkey, 2 * size);
        defer state.gpa.free(keys);
        @memcpy(keys[0..size], memberKeys(state, .current_sync_committee));
        @memcpy(keys[size..], memberKeys(state, .next_sync_committee));
        var members: @TypeOf(known.value.?) = undefined;
        try pubkeys.findValidators(state, keys, members[0..keys.len]);
        known.value = members;
    }
    return known.value.?[0 .. 2 * size];
}

fn memberKeys(state: *const State, field: @import("schema.zig").Field) []const pubkeys.Pubkey {
    const keys = std.mem.bytesAsSlice(pubkeys.Pubkey, state.column(field).whole().bytes);
    // The aggregate key comes last.
    return keys[0 .. keys.len - 1];
}

/// Draws the committee that a period's last epoch adds to the state.
pub fn getNextSyncCommitteeIndices(state: *const State, members: []u32) !void {
    std.debug.assert(members.len == state.preset().sync_committee_size);
    const epoch = state.epoch() + 1;
    const active = (try committee.drawShuffling(state, epoch)).active;
    return selection.computeBalanceWeightedSelection(state, .{
        .fork = state.fork(),
        .indices = active.items,
        .seed = accessors.getSeed(state, epoch, .sync_committee),
        .shuffle_indices = true,
    }, members);
}

/// In Gwei, for each seat in each block.
pub const SyncRewards = struct {
    /// What the member earns by signing, and loses by not.
    participant: u64,
    /// What the proposer earns if the member has signed.
    proposer: u64,
};

pub fn getSyncRewards(state: *State) !SyncRewards {
    const preset = state.preset();
    const total = try accessors.getTotalActiveBalance(state);
    const increments = total / preset.effective_balance_increment;
    const base_rewards = try accessors.getBaseRewardPerIncrement(state) * increments;
    const per_epoch = base_rewards * weights.sync_reward / weights.denominator;
    const participant = per_epoch / preset.slots_per_epoch / preset.sync_committee_size;
    const proposer = participant * weights.proposer / (weights.denominator - weights.proposer);
    return .{ .participant = participant, .proposer = proposer };
}
