//! Which participation flags a vote earns, from Altair on.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/altair/beacon-chain.md

const std = @import("std");
const fail = @import("../../system/system.zig").diagnostic.fail;
const accessors = @import("../accessors.zig");
const AttestationData = accessors.AttestationData;
const State = @import("../state.zig").State;

const Flags = packed struct(u8) {
    timely_source: bool,
    timely_target: bool,
    timely_head: bool,
    unused: u5 = 0,
};

pub const Inclusion = struct {
    delay: u64,
    /// From Gloas, whether the vote is right about the head's payload.
    payload_matches: bool = true,
};

/// The specification's `get_attestation_participation_flag_indices`, as bits.
pub fn getFlags(state: *const State, data: AttestationData, inclusion: Inclusion) !u8 {
    try checkSource(state, data);
    const target_root = try accessors.getBlockRoot(state, data.target.epoch);
    const head_root = try accessors.getBlockRootAtSlot(state, data.slot);
    const matches_target = std.mem.eql(u8, &data.target.root, &target_root);
    const matches_head = matches_target and inclusion.payload_matches and
        std.mem.eql(u8, &data.beacon_block_root, &head_root);

    const preset = state.preset();
    const is_in_time = state.fork().atLeast(.deneb) or inclusion.delay <= preset.slots_per_epoch;
    return @bitCast(Flags{
        .timely_source = inclusion.delay <= std.math.sqrt(preset.slots_per_epoch),
        .timely_target = matches_target and is_in_time,
        .timely_head = matches_head and inclusion.delay == preset.min_attestation_inclusion_delay,
    });
}

pub fn checkSource(state: *const State, data: AttestationData) error{InvalidAttestation}!void {
    const justified = if (data.target.epoch == state.epoch())
        state.value(accessors.Checkpoint, .current_justified_checkpoint)
    else
        state.value(accessors.Checkpoint, .previous_justified_checkpoint);
    if (std.meta.eql(data.source, justified)) return;
    const message = "an attestation of slot {d} must have the source 0x{x} of epoch {d}, " ++
        "but has 0x{x} of epoch {d}.";
    return fail(error.InvalidAttestation, message, .{
        data.slot, &justified.root, justified.epoch, &data.source.root, data.source.epoch,
    });
}
