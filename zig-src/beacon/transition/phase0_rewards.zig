//! Phase0's rewards and penalties, which come from the attestations themselves. The specification
//! makes a list of deltas for each component; here the attestations are read once into a vote for
//! each validator, from which its deltas follow.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/phase0/beacon-chain.md

const std = @import("std");
const ssz = @import("../../ssz/ssz.zig");
const accessors = @import("../accessors.zig");
const pending_attestation = @import("../pending_attestation.zig");
const PendingAttestation = pending_attestation.PendingAttestation;
const List = @import("../list.zig").List;
const Preset = @import("../preset.zig").Preset;
const State = @import("../state.zig").State;
const Validator = @import("../validator.zig").Validator;
const Context = @import("context.zig").Context;
const Delta = @import("deltas.zig").Delta;
const Deltas = @import("deltas.zig").Deltas;
const debit = @import("deltas.zig").debit;
const justification = @import("justification.zig");
const math = @import("math.zig");
const Mark = @import("survey.zig").Mark;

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

pub fn processRewardsAndPenalties(context: *Context) !void {
    const state = context.state;
    // Rewards are for the work of the previous epoch, and the first has none.
    if (state.epoch() == 0) return;
    const rule: Rule = try .init(context);
    if (context.ledger) |ledger| try ledger.postEpoch(state, rule);
    const balances = try state.edit(u64, .balances);
    for (0..rule.marks.len) |index| {
        const before = (try balances.get(index)).*;
        if (!rule.concerns(index)) continue;
        var deltas: Deltas = undefined;
        try rule.getDeltas(index, &deltas);
        const after = try Rule.apply(&deltas, before);
        if (after != before) (try balances.at(index)).* = after;
    }
}

/// `get_attestation_deltas`, a validator at a time.
pub const Rule = struct {
    validators: List(Validator),
    /// These three are by validator index.
    marks: []const Mark,
    votes: []const Vote,
    proposer_rewards: []const u64,
    rates: Rates,

    pub fn init(context: *Context) !Rule {
        const state = context.state;
        const validators = state.validators();
        const votes = try context.arena.alloc(Vote, validators.count());
        @memset(votes, .{});
        try readVotes(state, votes);
        const marks = (try context.surveyed()).marks;
        const rates: Rates = try .init(state, marks, votes);

        const proposer_rewards = try context.arena.alloc(u64, validators.count());
        @memset(proposer_rewards, 0);
        for (votes, marks, 0..) |vote, mark, index| {
            if (!vote.matches.contains(.source)) continue;
            try ssz.checkIndex("validators", vote.proposer_index, votes.len);
            const base_reward = try rates.getBaseReward(mark.effectiveBalanceIn(validators, index));
            const sum = &proposer_rewards[vote.proposer_index];
            sum.* = try math.add(sum.*, rates.getProposerReward(base_reward));
        }
        return .{
            .validators = validators,
            .marks = marks,
            .votes = votes,
            .proposer_rewards = proposer_rewards,
            .rates = rates,
        };
    }

    /// One that is not eligible may still be owed for an inclusion.
    pub fn concerns(rule: *const Rule, index: u64) bool {
        return rule.marks[index].eligible or rule.proposer_rewards[index] != 0 or
            rule.hasVoted(index);
    }

    pub fn hasVoted(rule: *const Rule, index: u64) bool {
        return rule.votes[index].matches.contains(.source);
    }

    /// For a validator that it `concerns`.
    pub fn getDeltas(rule: *const Rule, index: u64, deltas_out: *Deltas) error{Overflow}!void {
        const mark = rule.marks[index];
        const stake = mark.effectiveBalanceIn(rule.validators, index);
        deltas_out.* = try rule.rates.getAttesterDeltas(stake, rule.votes[index], mark.eligible);
        deltas_out.set(.proposer_inclusion, .{ .reward = rule.proposer_rewards[index] });
    }

    pub fn getIdealDeltas(rule: *const Rule, effective_balance: u64) error{Overflow}!Deltas {
        const vote: Vote = .{ .matches = .initFull(), .inclusion_delay = 1 };
        return rule.rates.getAttesterDeltas(effective_balance, vote, true);
    }

    /// Returns the new balance, and lowers each penalty to what it took. All rewards come first.
    pub fn apply(deltas: *Deltas, old: u64) error{Overflow}!u64 {
        var balance = old;
        for (deltas.values) |delta| balance = try math.add(balance, delta.reward);
        for (&deltas.values) |*delta| balance = debit(delta, balance);
        return balance;
    }
};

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

    fn init(state: *State, marks: []const Mark, votes: []const Vote) !Rates {
        const validators = state.validators();
        const increment = state.preset().effective_balance_increment;
        const total_balance = try accessors.getTotalActiveBalance(state);
        var attesting: std.EnumArray(Component, u64) = .initFill(0);
        for (votes, marks, 0..) |vote, mark, index| {
            const balance = mark.effectiveBalanceIn(validators, index);
            var components = vote.matches.iterator();
            while (components.next()) |component| {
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

    fn getBaseReward(rates: *const Rates, effective_balance: u64) !u64 {
        const scaled = try math.mul(effective_balance, rates.preset.base_reward_factor);
        return scaled / rates.total_balance_root / base_rewards_per_epoch;
    }

    fn getProposerReward(rates: *const Rates, base_reward: u64) u64 {
        return base_reward / rates.preset.proposer_reward_quotient;
    }

    fn getAttesterDeltas(rates: *const Rates, stake: u64, vote: Vote, eligible: bool) !Deltas {
        var deltas: Deltas = .initFill(.{});
        if (!eligible and !vote.matches.contains(.source)) return deltas;
        const base_reward = try rates.getBaseReward(stake);
        deltas.set(.inclusion_delay, try rates.getInclusionDelayDeltas(base_reward, vote));
        if (!eligible) return deltas;
        inline for (.{ .source, .target, .head }) |kind| {
            deltas.set(kind, try rates.getAttestationComponentDeltas(base_reward, vote, kind));
        }
        deltas.set(.inactivity, try rates.getInactivityPenaltyDeltas(stake, base_reward, vote));
        return deltas;
    }

    /// `get_source_deltas`, `get_target_deltas` and `get_head_deltas`.
    fn getAttestationComponentDeltas(
        rates: *const Rates,
        base_reward: u64,
        vote: Vote,
        component: Component,
    ) !Delta {
        if (!vote.matches.contains(component)) return .{ .penalty = base_reward };
        // In full, because the inactivity penalty takes it back.
        if (rates.is_in_inactivity_leak) return .{ .reward = base_reward };
        const scaled = try math.mul(base_reward, rates.attesting_increments.get(component));
        return .{ .reward = scaled / rates.total_increments };
    }

    /// The attester's share.
    fn getInclusionDelayDeltas(rates: *const Rates, base_reward: u64, vote: Vote) !Delta {
        if (!vote.matches.contains(.source)) return .{};
        const share = base_reward - rates.getProposerReward(base_reward);
        return .{ .reward = try math.div(share, vote.inclusion_delay) };
    }

    fn getInactivityPenaltyDeltas(
        rates: *const Rates,
        effective_balance: u64,
        base_reward: u64,
        vote: Vote,
    ) !Delta {
        if (!rates.is_in_inactivity_leak) return .{};
        // All that a faultless validator earns, so that its balance stands still.
        const earned = base_rewards_per_epoch * base_reward - rates.getProposerReward(base_reward);
        if (vote.matches.contains(.target)) return .{ .penalty = earned };
        const scaled = try math.mul(effective_balance, rates.finality_delay);
        const leaked = scaled / rates.preset.inactivity_penalty_quotient;
        return .{ .penalty = try math.add(earned, leaked) };
    }
};
