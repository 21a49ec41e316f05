//! Turns phase0's pending attestations into Altair's participation flags.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/altair/fork.md

const ssz = @import("../../ssz/ssz.zig");
const pending_attestation = @import("../pending_attestation.zig");
const PendingAttestation = pending_attestation.PendingAttestation;
const State = @import("../state.zig").State;
const getFlags = @import("participation.zig").getFlags;

pub fn translateParticipation(state: *State, pending_attestations: ssz.Value) !void {
    const participation = try state.edit(u8, .previous_epoch_participation);
    for (0..pending_attestations.count()) |position| {
        const attestation: PendingAttestation = .of(pending_attestations.child(position));
        const delay = attestation.inclusion_delay;
        const flags = try getFlags(state, attestation.data, .{ .delay = delay });
        const attesters = try pending_attestation.getAttestingIndices(state, attestation);
        defer attesters.deinit();
        for (attesters.items) |index| (try participation.at(index)).* |= flags;
    }
}
