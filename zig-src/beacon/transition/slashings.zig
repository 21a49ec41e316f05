//! The penalty that comes halfway to a slashed validator's withdrawal, and grows with the stake
//! that was slashed around the same time.

const accessors = @import("../accessors.zig");
const State = @import("../state.zig").State;
const Context = @import("context.zig").Context;
const math = @import("math.zig");
const mutators = @import("mutators.zig");
const Standing = @import("standing.zig").Standing;
const increment = @import("survey.zig").increment;

pub fn processSlashings(context: *Context) !void {
    const state = context.state;
    var notable = (try context.surveyed()).notableIndices(state);
    const standing: Standing = try .of(state, context.config);
    const total = try accessors.getTotalActiveBalance(state);
    const adjusted = @min(try math.mul(try sumSlashings(state), multiplier(state)), total);
    while (notable.next()) |index| {
        const validator = try state.validators().get(index);
        if (!standing.isSlashingDue(validator)) continue;
        const increments = validator.effective_balance / increment;
        const penalty = if (state.fork().atLeast(.electra))
            try math.mul(adjusted / (total / increment), increments)
        else
            try math.mul(try math.mul(increments, adjusted) / total, increment);
        try mutators.decreaseBalance(context, index, penalty, .slashings);
    }
}

fn sumSlashings(state: *const State) !u64 {
    const slashings = state.list(u64, .slashings);
    var sum: u64 = 0;
    for (0..slashings.runCount()) |run| {
        for (slashings.run(run).items) |amount| sum = try math.add(sum, amount);
    }
    return sum;
}

fn multiplier(state: *const State) u64 {
    return switch (state.fork()) {
        .phase0 => state.preset().proportional_slashing_multiplier,
        .altair => state.preset().proportional_slashing_multiplier_altair,
        else => state.preset().proportional_slashing_multiplier_bellatrix,
    };
}
