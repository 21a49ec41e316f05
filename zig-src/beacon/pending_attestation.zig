//! Phase0's record of an attestation that a block included, and the validators behind it.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/phase0/beacon-chain.md

const std = @import("std");
const ssz = @import("../ssz/ssz.zig");
const accessors = @import("accessors.zig");
const AttestationData = accessors.AttestationData;
const committee = @import("committee.zig");
const Indices = @import("indices.zig").Indices;
const State = @import("state.zig").State;

pub const PendingAttestation = struct {
    aggregation_bits: ssz.Value,
    data: AttestationData,
    inclusion_delay: u64,
    proposer_index: u64,

    /// `value` is an element of a state's list of attestations, and outlives the result.
    pub fn of(value: ssz.Value) PendingAttestation {
        return .{
            .aggregation_bits = value.child(0),
            .data = std.mem.bytesToValue(AttestationData, value.child(1).bytes),
            .inclusion_delay = std.mem.bytesToValue(u64, value.child(2).bytes),
            .proposer_index = std.mem.bytesToValue(u64, value.child(3).bytes),
        };
    }
};

/// In the committee's order. The caller owns the result.
pub fn getAttestingIndices(state: *State, attestation: PendingAttestation) !Indices {
    const data = attestation.data;
    const shuffling = try committee.getShuffling(state, data.slot / state.preset().slots_per_epoch);
    // Shuffling all once costs less than each of an epoch's committees alone.
    _ = try shuffling.whole();
    const members = try shuffling.getBeaconCommittee(data.slot, data.index);
    errdefer members.deinit();

    const bits = attestation.aggregation_bits;
    var count: usize = 0;
    for (members.items, 0..) |member, seat| {
        try ssz.checkIndex("aggregation_bits", seat, bits.count());
        members.items[count] = member;
        count += @intFromBool(bits.bit(seat));
    }
    return .{ .items = members.items[0..count], .buffer = members.buffer };
}
