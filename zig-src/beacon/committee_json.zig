//! The Beacon API's list of an epoch's committees.
//! https://github.com/ethereum/beacon-APIs/blob/master/apis/beacon/states/committee.yaml

const Writer = @import("../ssz/ssz.zig").json.Writer;
const fail = @import("../system/system.zig").diagnostic.fail;
const accessors = @import("accessors.zig");
const committee = @import("committee.zig");
const State = @import("state.zig").State;

pub const Filter = struct {
    epoch: ?u64 = null,
    slot: ?u64 = null,
    index: ?u64 = null,

    /// The epoch that is meant: the one given, or else the slot's, or else the state's.
    pub fn resolve(filter: Filter, state: *const State) !u64 {
        const slots_per_epoch = state.preset().slots_per_epoch;
        const slot_epoch = (filter.slot orelse state.slot()) / slots_per_epoch;
        const epoch = filter.epoch orelse slot_epoch;
        try committee.checkEpoch(state, epoch);
        _ = try accessors.computeStartSlotAtEpoch(state, epoch);
        if (filter.slot != null and slot_epoch != epoch) {
            const message = "expected a slot of epoch {d}, but slot {d} is of epoch {d}.";
            return fail(error.SlotOutOfRange, message, .{ epoch, filter.slot.?, slot_epoch });
        }
        return epoch;
    }
};

/// By slot, then by index. An index that no committee has matches none.
pub fn write(writer: *Writer, state: *State, filter: Filter) !void {
    const epoch = try filter.resolve(state);
    const shuffling = try committee.getShuffling(state, epoch);
    const per_slot = shuffling.getCommitteeCountPerSlot();
    const slots_per_epoch = state.preset().slots_per_epoch;
    const committees: Committees = .{
        .shuffling = shuffling,
        .shuffled = try shuffling.whole(),
        .first_slot = filter.slot orelse epoch * slots_per_epoch,
        .first_index = filter.index orelse 0,
        .index_count = if (filter.index) |index| @intFromBool(index < per_slot) else per_slot,
    };
    const slot_count = if (filter.slot == null) slots_per_epoch else 1;
    return writer.sequence("[]", slot_count * committees.index_count, &committees);
}

const Committees = struct {
    shuffling: *const committee.Shuffling,
    shuffled: []const u32,
    first_slot: u64,
    first_index: u64,
    index_count: u64,

    pub fn write(committees: *const Committees, writer: *Writer, ordinal: u64) !void {
        const shuffling = committees.shuffling;
        const slot = committees.first_slot + ordinal / committees.index_count;
        const index = committees.first_index + ordinal % committees.index_count;
        if (!writer.isResuming()) {
            writer.literal("{\"index\":");
            writer.decimal(index);
            writer.literal(",\"slot\":");
            writer.decimal(slot);
            writer.literal(",\"validators\":");
        }
        const slot_in_epoch = slot % shuffling.preset.slots_per_epoch;
        const place = slot_in_epoch * shuffling.getCommitteeCountPerSlot() + index;
        const start = shuffling.committeeStart(place);
        const members = committees.shuffled[start..shuffling.committeeStart(place + 1)];
        try writer.sequence("[]", members.len, Members{ .indices = members });
        writer.literal("}");
    }
};

const Members = struct {
    indices: []const u32,

    pub fn write(members: Members, writer: *Writer, ordinal: u64) error{}!void {
        writer.decimal(members.indices[ordinal]);
    }
};
