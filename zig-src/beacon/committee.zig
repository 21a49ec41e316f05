//! An epoch's shuffling, the committees that are cut from it, and the block that decided it.

const std = @import("std");
const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const system = @import("../system/system.zig");
const fail = system.diagnostic.fail;
const accessors = @import("accessors.zig");
const Indices = accessors.Indices;
const Preset = @import("preset.zig").Preset;
const selection = @import("selection.zig");
const LazyShuffle = @import("shuffle.zig").LazyShuffle;
const State = @import("state.zig").State;

/// Holds nothing of the state that it came from. Threads may share it.
pub const Shuffling = struct {
    preset: *const Preset,
    epoch: u64,
    active: Indices,
    mutex: system.Mutex = .init,
    order: LazyShuffle,

    /// For any epoch whose seed the state holds. Scans the registry, and shuffles nothing yet.
    pub fn init(state: *const State, epoch: u64) error{OutOfMemory}!Shuffling {
        const active = try accessors.getActiveValidatorIndices(state, epoch);
        const seed = accessors.getSeed(state, epoch, .beacon_attester);
        const rounds: u8 = @intCast(state.preset().shuffle_round_count);
        const order: LazyShuffle = .init(state.gpa, active.items, seed, rounds);
        return .{ .preset = state.preset(), .epoch = epoch, .active = active, .order = order };
    }

    pub fn deinit(shuffling: *Shuffling) void {
        shuffling.order.deinit();
        shuffling.active.deinit();
    }

    /// Every committee of the epoch, end to end.
    pub fn whole(shuffling: *Shuffling) error{OutOfMemory}![]const u32 {
        shuffling.mutex.lock();
        defer shuffling.mutex.unlock();
        return shuffling.order.whole();
    }

    pub fn getCommitteeCountPerSlot(shuffling: *const Shuffling) u64 {
        const preset = shuffling.preset;
        const per_slot = shuffling.active.items.len / preset.slots_per_epoch;
        const full_count = per_slot / preset.target_committee_size;
        return std.math.clamp(full_count, 1, preset.max_committees_per_slot);
    }

    /// Where in `whole` the epoch's `ordinal`th committee starts, and the one before it ends.
    pub fn committeeStart(shuffling: *const Shuffling, ordinal: u64) usize {
        const count = shuffling.getCommitteeCountPerSlot() * shuffling.preset.slots_per_epoch;
        return shuffling.active.items.len * ordinal / count;
    }

    /// `slot` is in the epoch. The caller owns the result.
    pub fn getBeaconCommittee(shuffling: *Shuffling, slot: u64, index: u64) !Indices {
        const count = shuffling.getCommitteeCountPerSlot();
        if (index < count) return shuffling.computeCommittees(slot, index, 1);
        const message = "slot {d} has committees 0 to {d}, but got {d}.";
        return fail(error.IndexOutOfRange, message, .{ slot, count - 1, index });
    }

    /// The members of `count` committees of `slot`, from the committee `index` on.
    fn computeCommittees(shuffling: *Shuffling, slot: u64, index: u64, count: u64) !Indices {
        const slots_per_epoch = shuffling.preset.slots_per_epoch;
        std.debug.assert(slot / slots_per_epoch == shuffling.epoch);
        const ordinal = slot % slots_per_epoch * shuffling.getCommitteeCountPerSlot() + index;
        const start = shuffling.committeeStart(ordinal);
        const end = shuffling.committeeStart(ordinal + count);
        const members: Indices = try .init(shuffling.order.gpa, end - start);
        errdefer members.deinit();
        shuffling.mutex.lock();
        defer shuffling.mutex.unlock();
        try shuffling.order.read(start, members.items);
        return members;
    }
};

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

/// The shufflings of the previous, current and next epochs.
pub const Cache = struct {
    entries: [3]struct { mutex: system.Mutex = .init, shuffling: ?Shuffling = null } = @splat(.{}),
    /// In bytes. A shuffled list counts from the start, though it may never be made.
    size: std.atomic.Value(usize) = .init(0),

    pub fn deinit(cache: *Cache) void {
        for (&cache.entries) |*entry| if (entry.shuffling) |*shuffling| shuffling.deinit();
    }
};

/// Of the previous, current or next epoch. It lasts as long as the state.
pub fn getShuffling(state: *State, epoch: u64) !*Shuffling {
    try checkEpoch(state, epoch);
    const entry = &state.shufflings.entries[epoch - accessors.getPreviousEpoch(state)];
    entry.mutex.lock();
    defer entry.mutex.unlock();
    if (entry.shuffling == null) {
        // Made apart, because a failure halfway through an assignment could leave it non-null.
        const shuffling: Shuffling = try .init(state, epoch);
        entry.shuffling = shuffling;
        const size = 2 * shuffling.active.items.len * @sizeOf(u32);
        _ = state.shufflings.size.fetchAdd(size, .monotonic);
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
    var header = state.value(accessors.BeaconBlockHeader, .latest_block_header);
    if (std.mem.allEqual(u8, &header.state_root, 0)) header.state_root = state.hashTreeRoot();
    return header.hashTreeRoot();
}

pub fn checkEpoch(state: *const State, epoch: u64) error{EpochOutOfRange}!void {
    const first = accessors.getPreviousEpoch(state);
    const last = state.epoch() + 1;
    if (first <= epoch and epoch <= last) return;
    const message = "the state has the shufflings of epochs {d} to {d}, but got epoch {d}.";
    return fail(error.EpochOutOfRange, message, .{ first, last, epoch });
}
