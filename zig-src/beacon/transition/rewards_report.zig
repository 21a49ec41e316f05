//! What the next epoch transition will credit and debit for the previous epoch's attestations.

const std = @import("std");
const diagnostic = @import("../../system/system.zig").diagnostic;
const Context = @import("context.zig").Context;
const deltas = @import("deltas.zig");
const inactivity = @import("inactivity.zig");
const justification = @import("justification.zig");
const phase0_rewards = @import("phase0_rewards.zig");
const rewards = @import("rewards.zig");
const increment = @import("survey.zig").increment;

pub const Component = deltas.Component;
pub const Deltas = deltas.Deltas;

/// The specification's delta functions on a state as it stands, whatever its fork.
pub const Rule = union(enum) {
    phase0: phase0_rewards.Rule,
    altair: rewards.Rule,

    pub fn init(context: *Context) !Rule {
        if (context.state.fork().atLeast(.altair)) return .{ .altair = try .init(context) };
        return .{ .phase0 = try .init(context) };
    }

    /// Null for a validator that rewards and penalties pass over.
    pub fn getDeltas(rule: *Rule, index: u64) !?Deltas {
        var found: Deltas = undefined;
        switch (rule.*) {
            inline else => |*of_fork| {
                if (!of_fork.concerns(index)) return null;
                try of_fork.getDeltas(index, &found);
            },
        }
        return found;
    }
};

pub const Report = struct {
    context: *Context,
    /// Null in the first epoch, whose end pays and takes nothing.
    rule: ?Rule,

    /// Runs the steps that come before rewards, which settle the leak and the inactivity scores.
    pub fn init(context: *Context) !Report {
        if (context.state.epoch() == 0) return .{ .context = context, .rule = null };
        try justification.processJustificationAndFinalization(context);
        if (context.state.fork().atLeast(.altair)) try inactivity.processInactivityUpdates(context);
        return .{ .context = context, .rule = try .init(context) };
    }

    /// Null for a validator that rewards and penalties pass over. A penalty is what the balance
    /// could pay.
    pub fn getActual(report: *Report, index: u64) !?Deltas {
        const rule = if (report.rule) |*some| some else {
            const is_eligible = (try report.context.surveyed()).marks[index].eligible;
            return if (is_eligible) deltas.none else null;
        };
        const balance = (try report.context.state.balances().get(index)).*;
        var actual = (rule.getDeltas(index) catch return overflow(index)) orelse return null;
        _ = switch (rule.*) {
            inline else => |*of_fork| @TypeOf(of_fork.*).apply(&actual, balance),
        } catch return overflow(index);
        return actual;
    }

    /// The fork's largest effective balance, in increments.
    pub fn incrementsMax(report: *const Report) u64 {
        const state = report.context.state;
        const preset = state.preset();
        if (!state.fork().atLeast(.electra)) return preset.max_effective_balance / increment;
        return preset.max_effective_balance_electra / increment;
    }

    /// For a validator of so many increments whose votes were all right, and included at once.
    pub fn getIdeal(report: *const Report, increments: u64) !Deltas {
        std.debug.assert(increments <= report.incrementsMax());
        return switch (report.rule orelse return deltas.none) {
            inline else => |of_fork| of_fork.getIdealDeltas(increments * increment),
        };
    }
};

fn overflow(index: u64) error{Overflow} {
    const message = "the rewards of validator {d} are no uint64, so the state is invalid.";
    return diagnostic.fail(error.Overflow, message, .{index});
}
