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
const isInInactivityLeak = @import("justification.zig").isInInactivityLeak;
const math = @import("math.zig");
const rewrite = @import("rewrite.zig").rewrite;
const surveying = @import("survey.zig");
const Flag = surveying.Flag;
const flag_count = surveying.flag_count;
const increment = surveying.increment;

pub fn processRewardsAndPenalties(context: *Context) !void {
    const state = context.state;
    // Rewards are for the previous epoch's work, and the first epoch has none.
    if (state.epoch() == 0) return;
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
    try rewrite(context, u64, .balances, survey.marks.len, Rule{
        .marks = survey.marks,
        .validators = state.validators(),
        .scores = .{ .list = try state.list(u64, .inactivity_scores).atLeast(survey.marks.len) },
        .leaking = try isInInactivityLeak(state),
        .base_reward_per_increment = try accessors.getBaseRewardPerIncrement(state),
        .active_increments = try accessors.getTotalActiveBalance(state) / increment,
        .participating_increments = participating_increments,
        .inactivity_denominator = try math.mul(bias, quotient),
    });
}

/// One of the two is zero.
const Delta = struct { reward: u64 = 0, penalty: u64 = 0 };

const Rule = struct {
    marks: []const surveying.Mark,
    /// These two reach every marked index.
    validators: List(Validator),
    scores: List(u64).Reader,
    leaking: bool,
    base_reward_per_increment: u64,
    active_increments: u64,
    participating_increments: [flag_count]u64,
    inactivity_denominator: u64,
    /// Neighbours mostly have the same stake and votes, and deltas cost three divisions.
    latest: struct { effective_balance: u64, flags: u3, deltas: [flag_count]Delta } =
        .{ .effective_balance = 0, .flags = 0, .deltas = @splat(.{}) },

    pub inline fn update(rule: *Rule, index: u64, old: *align(1) const u64) error{Overflow}!?u64 {
        const mark = rule.marks[index];
        if (!mark.eligible) return null;
        const effective_balance = mark.effectiveBalance() orelse
            (rule.validators.get(index) catch unreachable).effective_balance;
        const latest = &rule.latest;
        if (latest.effective_balance != effective_balance or latest.flags != mark.flags) {
            const base_reward = try rule.getBaseReward(effective_balance);
            inline for (&latest.deltas, comptime std.enums.values(Flag)) |*delta, flag| {
                delta.* = try rule.getFlagIndexDeltas(base_reward, flag, mark.has(flag));
            }
            latest.effective_balance = effective_balance;
            latest.flags = mark.flags;
        }
        var balance = old.*;
        for (latest.deltas) |delta| balance = try add(u64, balance, delta.reward) -| delta.penalty;
        if (!mark.has(.timely_target)) {
            balance -|= try rule.getInactivityPenaltyDeltas(index, effective_balance);
        }
        return if (balance == old.*) null else balance;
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
