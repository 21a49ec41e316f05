//! Turns phase0's pending attestations into Altair's participation flags.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/altair/fork.md

const std = @import("std");
const ssz = @import("../../ssz/ssz.zig");
const fail = @import("../../system/system.zig").diagnostic.fail;
const accessors = @import("../accessors.zig");
const pending_attestation = @import("../pending_attestation.zig");
const PendingAttestation = pending_attestation.PendingAttestation;
const State = @import("../state.zig").State;

const ParticipationFlags = packed struct(u8) {
    timely_source: bool,
    timely_target: bool,
    timely_head: bool,
    unused: u5 = 0,
};

pub fn translateParticipation(state: *State, pending_attestations: ssz.Value) !void {
    const participation = try state.edit(u8, .previous_epoch_participation);
    for (0..pending_attestations.count()) |position| {
        const attestation: PendingAttestation = .of(pending_attestations.child(position));
        const flags = try getAttestationParticipationFlagIndices(state, attestation);
        const attesters = try pending_attestation.getAttestingIndices(state, attestation);
        defer attesters.deinit();
        for (attesters.items) |index| (try participation.at(index)).* |= @bitCast(flags);
    }
}

/// Altair's rule, which Deneb and Gloas changed.
fn getAttestationParticipationFlagIndices(
    state: *const State,
    attestation: PendingAttestation,
) !ParticipationFlags {
    const data = attestation.data;
    const justified = if (data.target.epoch == state.epoch())
        state.value(accessors.Checkpoint, .current_justified_checkpoint)
    else
        state.value(accessors.Checkpoint, .previous_justified_checkpoint);
    if (!std.meta.eql(data.source, justified)) {
        const message = "the state cannot enter Altair: an attestation of slot {d} must have " ++
            "the source 0x{x} of epoch {d}, but has 0x{x} of epoch {d}.";
        return fail(error.InvalidAttestation, message, .{
            data.slot, &justified.root, justified.epoch, &data.source.root, data.source.epoch,
        });
    }
    const target_root = try accessors.getBlockRoot(state, data.target.epoch);
    const head_root = try accessors.getBlockRootAtSlot(state, data.slot);
    const matches_target = std.mem.eql(u8, &data.target.root, &target_root);
    const matches_head = matches_target and std.mem.eql(u8, &data.beacon_block_root, &head_root);

    const preset = state.preset();
    const delay = attestation.inclusion_delay;
    return .{
        .timely_source = delay <= std.math.sqrt(preset.slots_per_epoch),
        .timely_target = matches_target and delay <= preset.slots_per_epoch,
        .timely_head = matches_head and delay == preset.min_attestation_inclusion_delay,
    };
}
