//! Who joins the activation queue, who is ejected, and who is activated.

const std = @import("std");
const churn = @import("../churn.zig");
const Validator = @import("../validator.zig").Validator;
const Context = @import("context.zig").Context;
const mutators = @import("mutators.zig");
const isEligibleForActivation = @import("standing.zig").isEligibleForActivation;
const Standing = @import("standing.zig").Standing;

pub fn processRegistryUpdates(context: *Context) !void {
    const state = context.state;
    const survey = try context.surveyed();
    const standing: Standing = try .of(state, context.config);
    // From Electra on, a validator takes at most one of the three steps in an epoch.
    const electra = state.fork().atLeast(.electra);
    var queue: std.ArrayList(Queued) = .empty;

    var notable = survey.notableIndices(state);
    while (notable.next()) |index| {
        var validator = (try state.validators().get(index)).*;
        if (standing.isEligibleForActivationQueue(&validator)) {
            validator.activation_eligibility_epoch = standing.epoch + 1;
            (try edit(context, index)).* = validator;
            if (electra) continue;
        }
        if (standing.isEjected(&validator)) {
            try mutators.initiateValidatorExit(context, index);
        } else if (isEligibleForActivation(state, &validator)) {
            const epoch = validator.activation_eligibility_epoch;
            try queue.append(context.arena, .{ .epoch = epoch, .index = index });
        }
    }

    // From Electra on, the churn limit has held deposits back already.
    if (!electra) {
        std.mem.sortUnstable(Queued, queue.items, {}, Queued.isBefore);
        const active = survey.sums.active_count;
        const limit =
            try churn.getValidatorActivationChurnLimit(context.config, state.fork(), active);
        queue.shrinkRetainingCapacity(@min(queue.items.len, limit));
    }
    const epoch = try mutators.computeActivationExitEpoch(state, standing.epoch);
    for (queue.items) |queued| (try edit(context, queued.index)).activation_epoch = epoch;
}

fn edit(context: *Context, index: u64) !*align(1) Validator {
    return (try context.state.edit(Validator, .validators)).at(index);
}

const Queued = struct {
    /// Of its eligibility.
    epoch: u64,
    index: u64,

    fn isBefore(_: void, left: Queued, right: Queued) bool {
        if (left.epoch != right.epoch) return left.epoch < right.epoch;
        return left.index < right.index;
    }
};
