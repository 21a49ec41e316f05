//! A random state, mended until the specification lets it advance and each step has work to do.

const std = @import("std");
const beacon = @import("../../beacon/beacon.zig");
const Checkpoint = beacon.accessors.Checkpoint;
const far_future_epoch = beacon.accessors.far_future_epoch;
const Field = @import("../../beacon/schema.zig").Field;
const PendingDeposit = @import("../../beacon/transition/deposits.zig").PendingDeposit;
const computeSigningRoot = @import("../../beacon/transition/deposits.zig").computeSigningRoot;
const mainnet_for_tests = @import("../../beacon/churn.zig").mainnet_for_tests;
const signer = @import("../../bls/test_signer.zig");
const Validator = @import("../../beacon/validator.zig").Validator;
const Dice = @import("../dice.zig");
const Sample = @import("../sample_state.zig");
const State = beacon.State;

/// The keys of lower secrets are new to the registry.
pub const first_validator_secret = 5;
const ether = 1_000_000_000;

pub fn generate(dice: Dice) ![]const u8 {
    var state = try create(dice, dice.random.enumValue(beacon.Fork));
    defer state.deinit();
    return serialize(dice, &state);
}

pub fn create(dice: Dice, fork: beacon.Fork) !State {
    // New validators then fill the last page of a plain or a progressive list, and start another.
    const near_page_end = dice.pick(u64, &.{ 84, 255, 340, 1023 });
    const count = if (dice.oneIn(8)) near_page_end else 8 + dice.size(90);
    const sample = try Sample.state(dice, .of(.minimal, fork), count);
    var opened = try beacon.open.fromBytes(dice.arena, sample, Sample.options);
    defer opened.deinit();
    var state = try opened.clone();
    errdefer state.deinit();

    const age = 1 + dice.size(99);
    const justified: Checkpoint = .{ .epoch = state.epoch() -| age, .root = @splat(1) };
    try state.set(.previous_justified_checkpoint, justified);
    try state.set(.current_justified_checkpoint, justified);
    try state.set(.finalized_checkpoint, justified);
    (try (try state.edit(u64, .slashings)).at(0)).* = dice.size(999) * ether;
    try mendRegistry(dice, &state);
    if (state.fork().atLeast(.electra)) try mendQueues(dice, &state);
    if (state.fork() == .phase0) {
        try attest(dice, &state, .previous_epoch_attestations, state.epoch() -| 1);
        try attest(dice, &state, .current_epoch_attestations, state.epoch());
    }
    return state;
}

pub fn serialize(dice: Dice, state: *const State) ![]const u8 {
    const bytes = try dice.arena.alloc(u8, state.record.size());
    state.record.serialize(bytes);
    return bytes;
}

/// Whoever is active keeps some stake, and enough stay active for each slot to have a committee.
fn mendRegistry(dice: Dice, state: *State) !void {
    const validators = try state.edit(Validator, .validators);
    const balances = try state.edit(u64, .balances);
    for (0..validators.count()) |index| {
        const balance = try balances.at(index);
        balance.* = @max(balance.*, 17 * ether);
        const validator = try validators.at(index);
        validator.pubkey = signer.pubkey(first_validator_secret + index);
        validator.effective_balance = @max(validator.effective_balance, 17 * ether);
        if (index < state.preset().slots_per_epoch) {
            validator.activation_epoch = 0;
            validator.exit_epoch = far_future_epoch;
            validator.slashed = 0;
        } else if (validator.slashed != 0) {
            const penalty_delay = state.preset().epochs_per_slashings_vector / 2;
            validator.exit_epoch = state.epoch() + dice.below(2);
            validator.withdrawable_epoch = state.epoch() + penalty_delay + dice.below(2);
        } else if (dice.oneIn(8)) {
            validator.activation_epoch = far_future_epoch;
            if (dice.oneIn(2)) validator.activation_eligibility_epoch = far_future_epoch;
        }
        validator.withdrawable_epoch = @max(validator.withdrawable_epoch, validator.exit_epoch);
    }
}

/// Half of the deposits are for a few new keys, and most are finalized.
fn mendQueues(dice: Dice, state: *State) !void {
    try state.set(.earliest_exit_epoch, state.epoch() + dice.below(8));
    const deposits = try state.edit(PendingDeposit, .pending_deposits);
    for (0..deposits.count()) |position| {
        const deposit = try deposits.at(position);
        const secret = 1 + dice.below(2 * first_validator_secret - 1);
        deposit.pubkey = signer.pubkey(secret);
        if (dice.oneIn(3)) deposit.withdrawal_credentials[0] = 0xb0;
        if (!dice.oneIn(8)) deposit.slot = dice.below(2);
        if (secret >= first_validator_secret or dice.oneIn(4)) continue;
        const unsigned: PendingDeposit = deposit.*;
        const root = try computeSigningRoot(&mainnet_for_tests, .deposit, &unsigned);
        deposit.signature = signer.sign(secret, root);
    }
}

/// A `PendingAttestation` with more bits than any committee here has members.
const Attestation = extern struct {
    bits_offset: u32 align(1) = @offsetOf(Attestation, "bits"),
    slot: u64 align(1),
    index: u64 align(1) = 0,
    beacon_block_root: [32]u8,
    source: Checkpoint align(1),
    target: Checkpoint align(1),
    inclusion_delay: u64 align(1),
    proposer_index: u64 align(1),
    bits: u64 align(1),
};

fn attest(dice: Dice, state: *State, field: Field, epoch: u64) !void {
    const slots_per_epoch = state.preset().slots_per_epoch;
    const attestations = try dice.arena.alloc(Attestation, dice.below(3 * slots_per_epoch));
    const offsets = try dice.arena.alloc(u32, attestations.len);
    for (attestations, offsets, 0..) |*attestation, *offset, position| {
        offset.* = @intCast(offsets.len * @sizeOf(u32) + position * @sizeOf(Attestation));
        attestation.* = .{
            .slot = epoch * slots_per_epoch + position % slots_per_epoch,
            .beacon_block_root = @splat(@intFromBool(!dice.oneIn(4))),
            .source = state.value(Checkpoint, .current_justified_checkpoint),
            .target = .{ .epoch = epoch, .root = @splat(@intFromBool(!dice.oneIn(8))) },
            .inclusion_delay = 1 + dice.size(slots_per_epoch),
            .proposer_index = dice.below(state.validators().count()),
            .bits = dice.random.int(u64) | dice.random.int(u64) | 1 << 63,
        };
    }
    const parts = .{ std.mem.sliceAsBytes(offsets), std.mem.sliceAsBytes(attestations) };
    try state.setBytes(field, try dice.join(&parts));
}
