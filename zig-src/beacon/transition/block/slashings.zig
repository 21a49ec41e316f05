//! Proof that a validator signed two conflicting blocks or votes, and its first penalty.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/phase0/beacon-chain.md

const std = @import("std");
const ssz = @import("../../../ssz/ssz.zig");
const Value = ssz.Value;
const accessors = @import("../../accessors.zig");
const AttestationData = accessors.AttestationData;
const BeaconBlockHeader = accessors.BeaconBlockHeader;
const builder = @import("../../builder.zig");
const Payment = builder.BuilderPendingPayment;
const State = @import("../../state.zig").State;
const Validator = @import("../../validator.zig").Validator;
const math = @import("../math.zig");
const mutators = @import("../mutators.zig");
const BlockContext = @import("context.zig").BlockContext;
const expectNumber = @import("place.zig").expectNumber;
const reject = @import("place.zig").reject;

pub fn processProposerSlashing(context: *BlockContext, slashing: Value) !void {
    const state = context.state;
    const signed = [2]Value{ slashing.get("signed_header_1"), slashing.get("signed_header_2") };
    const first = signed[0].read(BeaconBlockHeader, "message");
    const second = signed[1].read(BeaconBlockHeader, "message");
    try expectNumber("both headers to have slot", first.slot, second.slot);
    try expectNumber("both headers to have proposer", first.proposer_index, second.proposer_index);
    if (std.meta.eql(first, second)) return reject("the two headers are the same.", .{});
    if (!(try state.validators().get(first.proposer_index)).isSlashable(state.epoch())) {
        return reject("validator {d} cannot be slashed.", .{first.proposer_index});
    }
    const who = try context.signer(first.proposer_index);
    const epoch = first.slot / state.preset().slots_per_epoch;
    for (signed) |each| {
        const root = context.signingRoot(each.get("message").root(), .beacon_proposer, epoch);
        try context.expectSignature(who, root, each.get("signature"));
    }
    try context.payProposer(.proposer_slashings, try slashValidator(context, first.proposer_index));
}

pub fn processAttesterSlashing(context: *BlockContext, slashing: Value) !void {
    const state = context.state;
    const votes = [2]Value{ slashing.get("attestation_1"), slashing.get("attestation_2") };
    const data = [2]AttestationData{
        votes[0].read(AttestationData, "data"),
        votes[1].read(AttestationData, "data"),
    };
    if (!isSlashableAttestationData(data[0], data[1])) {
        return reject("the two votes neither share a target nor does the first surround.", .{});
    }
    const first = try checkIndexedAttestation(context, votes[0]);
    var second = try checkIndexedAttestation(context, votes[1]);
    var slashed_any = false;
    for (first) |index| {
        while (second.len > 0 and second[0] < index) second = second[1..];
        if (second.len == 0 or second[0] != index) continue;
        if (!(try state.validators().get(index)).isSlashable(state.epoch())) continue;
        try context.payProposer(.attester_slashings, try slashValidator(context, index));
        slashed_any = true;
    }
    if (!slashed_any) return reject("nobody who cast both votes can be slashed.", .{});
}

fn isSlashableAttestationData(first: AttestationData, second: AttestationData) bool {
    if (first.target.epoch == second.target.epoch) return !std.meta.eql(first, second);
    return first.source.epoch < second.source.epoch and second.target.epoch < first.target.epoch;
}

/// The specification's `is_valid_indexed_attestation`. Returns the attesters, ascending.
fn checkIndexedAttestation(context: *BlockContext, attestation: Value) ![]const u32 {
    const preset = context.state.preset();
    const given = std.mem.bytesAsSlice(u64, attestation.get("attesting_indices").bytes);
    const count_max = preset.max_validators_per_committee * preset.max_committees_per_slot;
    if (given.len == 0 or given.len > count_max) {
        return reject("expected 1 to {d} attesters, got {d}.", .{ count_max, given.len });
    }
    const attesters = try context.arena.alloc(u32, given.len);
    for (attesters, given, 0..) |*attester, index, position| {
        _ = try context.state.validators().get(index);
        attester.* = @intCast(index);
        if (position == 0 or given[position - 1] < index) continue;
        return reject("expected attesters in order, got {d} after {d}.", .{
            index, given[position - 1],
        });
    }
    const epoch = attestation.read(AttestationData, "data").target.epoch;
    const root = context.signingRoot(attestation.get("data").root(), .beacon_attester, epoch);
    try context.expectSignature(.{ .validators = attesters }, root, attestation.get("signature"));
    return attesters;
}

/// Returns the whistleblower's reward. No block names a whistleblower, so all of it is the
/// proposer's.
fn slashValidator(context: *BlockContext, index: u64) !u64 {
    const state = context.state;
    const preset = state.preset();
    try mutators.initiateValidatorExit(context.transition, index);
    const validator = try (try state.edit(Validator, .validators)).at(index);
    const penalized_until = try math.add(state.epoch(), preset.epochs_per_slashings_vector);
    validator.slashed = 1;
    validator.withdrawable_epoch = @max(validator.withdrawable_epoch, penalized_until);
    const stake = validator.effective_balance;

    const totals = try state.edit(u64, .slashings);
    const total = try totals.at(state.epoch() % totals.count());
    total.* = try math.add(total.*, stake);
    const penalty = stake / penaltyQuotient(state);
    try mutators.decreaseBalance(context.transition, index, penalty, .slashings);
    if (state.fork().atLeast(.gloas)) try cancelPayments(state, index);
    const is_electra = state.fork().atLeast(.electra);
    return stake / if (is_electra)
        preset.whistleblower_reward_quotient_electra
    else
        preset.whistleblower_reward_quotient;
}

fn penaltyQuotient(state: *const State) u64 {
    return switch (state.fork()) {
        .phase0 => state.preset().min_slashing_penalty_quotient,
        .altair => state.preset().min_slashing_penalty_quotient_altair,
        .bellatrix, .capella, .deneb => state.preset().min_slashing_penalty_quotient_bellatrix,
        else => state.preset().min_slashing_penalty_quotient_electra,
    };
}

/// No builder has to pay for a block of a slashed proposer.
fn cancelPayments(state: *State, proposer_index: u64) !void {
    const payments = try state.edit(Payment, .builder_pending_payments);
    for (0..payments.count()) |index| {
        if ((try payments.get(index)).proposer_index != proposer_index) continue;
        (try payments.at(index)).* = std.mem.zeroes(Payment);
    }
}
