//! Inactivity scores, which rise for those who miss the target and fall while the chain finalizes.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/altair/beacon-chain.md

const add = @import("std").math.add;
const Context = @import("context.zig").Context;
const isInInactivityLeak = @import("justification.zig").isInInactivityLeak;
const rewrite = @import("rewrite.zig").rewrite;
const Mark = @import("survey.zig").Mark;

pub fn processInactivityUpdates(context: *Context) !void {
    // Scores follow the previous epoch's votes, and the first epoch has none.
    if (context.state.epoch() == 0) return;
    const leaking = try isInInactivityLeak(context.state);
    const marks = (try context.surveyed()).marks;
    try rewrite(context, u64, .inactivity_scores, marks.len, Rule{
        .marks = marks,
        .bias = try context.config.get(.inactivity_score_bias),
        .recovery = if (leaking) 0 else try context.config.get(.inactivity_score_recovery_rate),
    });
}

const Rule = struct {
    marks: []const Mark,
    bias: u64,
    recovery: u64,

    pub inline fn update(rule: *const Rule, index: u64, score: *align(1) const u64) !?u64 {
        const mark = rule.marks[index];
        if (!mark.eligible) return null;
        const old = score.*;
        const moved = if (mark.has(.timely_target)) old -| 1 else try add(u64, old, rule.bias);
        const new = moved -| rule.recovery;
        return if (new == old) null else new;
    }
};
