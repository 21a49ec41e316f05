//! Rewards and penalties from Altair on. The specification builds eight lists of deltas and applies
//! one after another; here each balance meets its own deltas in the same order, in one pass.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/altair/beacon-chain.md

const std = @import("std");
const add = std.math.add;
const mul = std.math.mul;
const accessors = @import("../accessors.zig");
const List = @import("../list.zig").List;
const Validator = @import("../validator.zig").Validator;
const weights = @import("../weights.zig");
const Context = @import("context.zig").Context;
const Delta = @import("deltas.zig").Delta;
const Deltas = @import("deltas.zig").Deltas;
const debit = @import("deltas.zig").debit;
const isInInactivityLeak = @import("justification.zig").isInInactivityLeak;
const math = @import("math.zig");
const rewrite = @import("rewrite.zig").rewrite;
const surveying = @import("survey.zig");
const Flag = surveying.Flag;
const Mark = surveying.Mark;
const flag_count = surveying.flag_count;
const increment = surveying.increment;

pub fn processRewardsAndPenalties(context: *Context) !void {
    // Rewards are for the previous epoch's work, and the first epoch has none.
    if (context.state.epoch() == 0) return;
    const rule: Rule = try .init(context);
    if (context.ledger) |ledger| try ledger.postEpoch(context.state, rule);
    try rewrite(context, u64, .balances, rule.marks.len, rule);
}

/// It remembers its last answer, so each thread needs a copy. An overflow has no message yet.
pub const Rule = struct {
    marks: []const Mark,
    /// These two reach every marked index.
    validators: List(Validator),
    scores: List(u64).Reader,
    leaking: bool,
    base_reward_per_increment: u64,
    active_increments: u64,
    participating_increments: [flag_count]u64,
    inactivity_denominator: u64,
    /// Neighbours mostly have the same stake and votes, and deltas cost three divisions.
    latest: struct { mark: Mark = unmatched, deltas: [flag_count]Delta = @splat(.{}) } = .{},

    /// No eligible validator has this mark.
    const unmatched: Mark = .{ .flags = 0, .eligible = false, .increments = 0 };

    pub fn init(context: *Context) !Rule {
        const state = context.state;
        const survey = try context.surveyed();
        var participating_increments: [flag_count]u64 = undefined;
        for (&participating_increments, std.enums.values(Flag)) |*increments, flag| {
            increments.* = try survey.previousBalance(flag) / increment;
        }
        const quotient = if (state.fork().atLeast(.bellatrix))
            state.preset().inactivity_penalty_quotient_bellatrix
        else
            state.preset().inactivity_penalty_quotient_altair;
        const bias = try context.config.get(.inactivity_score_bias);
        const scores = try state.list(u64, .inactivity_scores).atLeast(survey.marks.len);
        return .{
            .marks = survey.marks,
            .validators = state.validators(),
            .scores = .{ .list = scores },
            .leaking = try isInInactivityLeak(state),
            .base_reward_per_increment = try accessors.getBaseRewardPerIncrement(state),
            .active_increments = try accessors.getTotalActiveBalance(state) / increment,
            .participating_increments = participating_increments,
            .inactivity_denominator = try math.mul(bias, quotient),
        };
    }

    pub inline fn update(rule: *Rule, index: u64, old: *align(1) const u64) error{Overflow}!?u64 {
        if (!rule.concerns(index)) return null;
        var deltas: Deltas = undefined;
        try rule.getDeltas(index, &deltas);
        const balance = try apply(&deltas, old.*);
        return if (balance == old.*) null else balance;
    }

    pub inline fn concerns(rule: *const Rule, index: u64) bool {
        return rule.marks[index].eligible;
    }

    pub fn hasVoted(rule: *const Rule, index: u64) bool {
        return rule.marks[index].flags != 0;
    }

    /// For a validator that it `concerns`. Returned in an error union, deltas would go by way of
    /// memory and slow the step down.
    pub inline fn getDeltas(rule: *Rule, index: u64, deltas_out: *Deltas) error{Overflow}!void {
        const mark = rule.marks[index];
        const latest = &rule.latest;
        if (latest.mark != mark) {
            const stake = mark.effectiveBalanceIn(rule.validators, index);
            latest.deltas = try rule.getVoteDeltas(stake, mark.flags);
            latest.mark = if (mark.effectiveBalance() == null) unmatched else mark;
        }
        deltas_out.* = gather(latest.deltas);
        if (mark.has(.timely_target)) return;
        const effective_balance = mark.effectiveBalanceIn(rule.validators, index);
        const penalty = try rule.getInactivityPenaltyDeltas(index, effective_balance);
        deltas_out.set(.inactivity, .{ .penalty = penalty });
    }

    pub fn getIdealDeltas(rule: *const Rule, effective_balance: u64) error{Overflow}!Deltas {
        return gather(try rule.getVoteDeltas(effective_balance, 0b111));
    }

    /// Returns the new balance, and lowers each penalty to what it took.
    pub inline fn apply(deltas: *Deltas, old: u64) error{Overflow}!u64 {
        var balance = old;
        inline for (.{ .source, .target, .head, .inactivity }) |component| {
            const delta = deltas.getPtr(component);
            balance = debit(delta, try add(u64, balance, delta.reward));
        }
        return balance;
    }

    inline fn gather(votes: [flag_count]Delta) Deltas {
        return .initDefault(Delta{}, .{
            .source = votes[@intFromEnum(Flag.timely_source)],
            .target = votes[@intFromEnum(Flag.timely_target)],
            .head = votes[@intFromEnum(Flag.timely_head)],
        });
    }

    inline fn getVoteDeltas(rule: *const Rule, stake: u64, flags: u3) ![flag_count]Delta {
        const base_reward = try rule.getBaseReward(stake);
        var votes: [flag_count]Delta = undefined;
        inline for (&votes, comptime std.enums.values(Flag)) |*delta, flag| {
            const voted = flags >> @intFromEnum(flag) & 1 != 0;
            delta.* = try rule.getFlagIndexDeltas(base_reward, flag, voted);
        }
        return votes;
    }

    fn getBaseReward(rule: *const Rule, effective_balance: u64) !u64 {
        return mul(u64, effective_balance / increment, rule.base_reward_per_increment);
    }

    fn getFlagIndexDeltas(rule: *const Rule, base_reward: u64, flag: Flag, voted: bool) !Delta {
        if (if (voted) rule.leaking else flag == .timely_head) return .{};
        const weighted = try mul(u64, base_reward, weights.participation_flags[@intFromEnum(flag)]);
        if (!voted) return .{ .penalty = weighted / weights.denominator };
        const numerator = try mul(u64, weighted, rule.participating_increments[@intFromEnum(flag)]);
        return .{ .reward = numerator / (rule.active_increments * weights.denominator) };
    }

    /// For one who missed the target.
    fn getInactivityPenaltyDeltas(rule: *Rule, index: u64, effective_balance: u64) !u64 {
        const score = (rule.scores.get(index) catch unreachable).*;
        return try mul(u64, effective_balance, score) / rule.inactivity_denominator;
    }
};
