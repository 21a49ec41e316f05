//! Phase0's rewards and penalties, which come from the attestations themselves. The specification
//! makes a list of deltas for each component; here the attestations are read once into a vote for
//! each validator, and each component adds to one list.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/phase0/beacon-chain.md

const std = @import("std");
const ssz = @import("../../ssz/ssz.zig");
const accessors = @import("../accessors.zig");
const pending_attestation = @import("../pending_attestation.zig");
const PendingAttestation = pending_attestation.PendingAttestation;
const Preset = @import("../preset.zig").Preset;
const State = @import("../state.zig").State;
const Validator = @import("../validator.zig").Validator;
const Context = @import("context.zig").Context;
const justification = @import("justification.zig");
const math = @import("math.zig");

const base_rewards_per_epoch = 4;

/// An attestation matches one of these only if it matches those before it.
const Component = enum { source, target, head };

/// What an unslashed validator attested to in the previous epoch.
const Vote = struct {
    matches: std.EnumSet(Component) = .initEmpty(),
    /// These two are of the first of its attestations that were included soonest.
    inclusion_delay: u64 = 0,
    proposer_index: u64 = 0,
};

const Delta = struct { reward: u64 = 0, penalty: u64 = 0 };

pub fn processRewardsAndPenalties(context: *Context) !void {
    const state = context.state;
    // Rewards are for the work of the previous epoch, and the first has none.
    if (state.epoch() == 0) return;
    const deltas = try getAttestationDeltas(context);
    const balances = try state.edit(u64, .balances);
    for (deltas, 0..) |delta, index| {
        const before = (try balances.get(index)).*;
        const after = try math.add(before, delta.reward) -| delta.penalty;
        if (after != before) (try balances.at(index)).* = after;
    }
}

fn getAttestationDeltas(context: *Context) ![]const Delta {
    const state = context.state;
    const validators = state.validators();
    const votes = try context.arena.alloc(Vote, validators.count());
    const deltas = try context.arena.alloc(Delta, validators.count());
    @memset(votes, .{});
    @memset(deltas, .{});
    try readVotes(state, votes);

    const rates: Rates = try .init(state, votes);
    const marks = (try context.surveyed()).marks;
    for (0..validators.runCount()) |run_index| {
        const run = validators.run(run_index);
        for (run.items, run.first..) |*validator, index| {
            const vote = votes[index];
            if (vote.matches.contains(.source)) {
                try rates.getInclusionDelayDeltas(validator, vote, index, deltas);
            }
            if (!marks[index].eligible) continue;
            try rates.getAttestationComponentDeltas(validator, vote, &deltas[index]);
            try rates.getInactivityPenaltyDeltas(validator, vote, &deltas[index]);
        }
    }
    return deltas;
}

/// `get_unslashed_attesting_indices` of the matching source, target and head attestations.
fn readVotes(state: *State, votes: []Vote) !void {
    const attestations = state.column(.previous_epoch_attestations).whole();
    for (0..attestations.count()) |position| {
        const attestation: PendingAttestation = .of(attestations.child(position));
        const matches = try getMatches(state, attestation);
        const attesters = try pending_attestation.getAttestingIndices(state, attestation);
        defer attesters.deinit();
        for (attesters.items) |index| {
            if ((try state.validators().get(index)).slashed != 0) continue;
            const vote = &votes[index];
            const is_first = !vote.matches.contains(.source);
            vote.matches.setUnion(matches);
            if (!is_first and vote.inclusion_delay <= attestation.inclusion_delay) continue;
            vote.inclusion_delay = attestation.inclusion_delay;
            vote.proposer_index = attestation.proposer_index;
        }
    }
}

/// The source always matches, or no block could have included the attestation.
fn getMatches(state: *const State, attestation: PendingAttestation) !std.EnumSet(Component) {
    const data = attestation.data;
    const target = try accessors.getBlockRoot(state, accessors.getPreviousEpoch(state));
    if (!std.mem.eql(u8, &data.target.root, &target)) return .initOne(.source);
    const head = try accessors.getBlockRootAtSlot(state, data.slot);
    if (!std.mem.eql(u8, &data.beacon_block_root, &head)) return .initMany(&.{ .source, .target });
    return .initFull();
}

/// What every validator's deltas depend on.
const Rates = struct {
    preset: *const Preset,
    total_balance_root: u64,
    /// Balances count in increments here, so that their products with a reward fit.
    total_increments: u64,
    attesting_increments: std.EnumArray(Component, u64),
    finality_delay: u64,
    is_in_inactivity_leak: bool,

    fn init(state: *State, votes: []const Vote) !Rates {
        const increment = state.preset().effective_balance_increment;
        const total_balance = try accessors.getTotalActiveBalance(state);
        var attesting: std.EnumArray(Component, u64) = .initFill(0);
        for (votes, 0..) |vote, index| {
            var components = vote.matches.iterator();
            while (components.next()) |component| {
                const balance = (try state.validators().get(index)).effective_balance;
                attesting.set(component, try math.add(attesting.get(component), balance));
            }
        }
        for (&attesting.values) |*balance| balance.* = @max(1, balance.* / increment);
        return .{
            .preset = state.preset(),
            .total_balance_root = std.math.sqrt(total_balance),
            .total_increments = total_balance / increment,
            .attesting_increments = attesting,
            .finality_delay = try justification.getFinalityDelay(state),
            .is_in_inactivity_leak = try justification.isInInactivityLeak(state),
        };
    }

    fn getBaseReward(rates: *const Rates, validator: *const Validator) !u64 {
        const scaled = try math.mul(validator.effective_balance, rates.preset.base_reward_factor);
        return scaled / rates.total_balance_root / base_rewards_per_epoch;
    }

    fn getProposerReward(rates: *const Rates, base_reward: u64) u64 {
        return base_reward / rates.preset.proposer_reward_quotient;
    }

    /// `get_source_deltas`, `get_target_deltas` and `get_head_deltas`.
    fn getAttestationComponentDeltas(
        rates: *const Rates,
        validator: *const Validator,
        vote: Vote,
        delta: *Delta,
    ) !void {
        const base_reward = try rates.getBaseReward(validator);
        for (std.enums.values(Component)) |component| {
            if (!vote.matches.contains(component)) {
                delta.penalty = try math.add(delta.penalty, base_reward);
            } else if (rates.is_in_inactivity_leak) {
                // In full, because the inactivity penalty takes it back.
                delta.reward = try math.add(delta.reward, base_reward);
            } else {
                const scaled = try math.mul(base_reward, rates.attesting_increments.get(component));
                delta.reward = try math.add(delta.reward, scaled / rates.total_increments);
            }
        }
    }

    fn getInclusionDelayDeltas(
        rates: *const Rates,
        validator: *const Validator,
        vote: Vote,
        index: usize,
        deltas: []Delta,
    ) !void {
        try ssz.checkIndex("validators", vote.proposer_index, deltas.len);
        const base_reward = try rates.getBaseReward(validator);
        const proposer_reward = rates.getProposerReward(base_reward);
        const proposer = &deltas[vote.proposer_index];
        proposer.reward = try math.add(proposer.reward, proposer_reward);
        const attester_reward = try math.div(base_reward - proposer_reward, vote.inclusion_delay);
        deltas[index].reward = try math.add(deltas[index].reward, attester_reward);
    }

    fn getInactivityPenaltyDeltas(
        rates: *const Rates,
        validator: *const Validator,
        vote: Vote,
        delta: *Delta,
    ) !void {
        if (!rates.is_in_inactivity_leak) return;
        // All that a faultless validator earns, so that its balance stands still.
        const base_reward = try rates.getBaseReward(validator);
        const earned = base_rewards_per_epoch * base_reward - rates.getProposerReward(base_reward);
        delta.penalty = try math.add(delta.penalty, earned);
        if (vote.matches.contains(.target)) return;
        const scaled = try math.mul(validator.effective_balance, rates.finality_delay);
        const leaked = scaled / rates.preset.inactivity_penalty_quotient;
        delta.penalty = try math.add(delta.penalty, leaked);
    }
};
