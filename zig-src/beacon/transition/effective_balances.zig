//! Effective balances follow balances in whole increments, with hysteresis.

const std = @import("std");
const add = std.math.add;
const List = @import("../list.zig").List;
const Preset = @import("../preset.zig").Preset;
const Validator = @import("../validator.zig").Validator;
const Context = @import("context.zig").Context;
const rewrite = @import("rewrite.zig").rewrite;
const surveying = @import("survey.zig");
const increment = surveying.increment;

pub fn processEffectiveBalanceUpdates(context: *Context) !void {
    const state = context.state;
    const preset = state.preset();
    const hysteresis_increment = increment / preset.hysteresis_quotient;
    const count = state.validators().count();
    try rewrite(context, Validator, .validators, count, Rule{
        .marks = (try context.surveyed()).marks,
        .balances = .{ .list = try state.balances().atLeast(count) },
        .preset = preset,
        .compounding = state.fork().atLeast(.electra),
        .downward_threshold = hysteresis_increment * preset.hysteresis_downward_multiplier,
        .upward_threshold = hysteresis_increment * preset.hysteresis_upward_multiplier,
    });
    // The total active balance and the proposers came from the old effective balances.
    try state.renewEpochCache(.nothing_else);
}

const Rule = struct {
    /// They spare reading the registry, and end before the validators that this epoch added.
    marks: []const surveying.Mark,
    balances: List(u64).Reader,
    preset: *const Preset,
    compounding: bool,
    downward_threshold: u64,
    upward_threshold: u64,

    pub inline fn update(rule: *Rule, index: u64, validator: *const Validator) !?Validator {
        const balance = (rule.balances.get(index) catch unreachable).*;
        const marked = if (index < rule.marks.len) rule.marks[index].effectiveBalance() else null;
        const old = marked orelse validator.effective_balance;
        const moved = try add(u64, balance, rule.downward_threshold) < old or
            try add(u64, old, rule.upward_threshold) < balance;
        if (!moved) return null;

        const most = if (rule.compounding)
            validator.getMaxEffectiveBalance(rule.preset)
        else
            rule.preset.max_effective_balance;
        const new = @min(balance - balance % increment, most);
        if (new == old) return null;
        var updated = validator.*;
        updated.effective_balance = new;
        return updated;
    }
};
