//! The specification's beacon state mutators.

const accessors = @import("../accessors.zig");
const far_future_epoch = accessors.far_future_epoch;
const churn = @import("../churn.zig");
const Field = @import("../schema.zig").Field;
const State = @import("../state.zig").State;
const Validator = @import("../validator.zig").Validator;
const Context = @import("context.zig").Context;
const Entry = @import("ledger.zig").Entry;
const math = @import("math.zig");

pub fn increaseBalance(context: *Context, index: u64, delta: u64, reason: Entry) !void {
    const old = (try context.state.balances().get(index)).*;
    try setBalance(context, index, try math.add(old, delta), reason);
}

/// Stops at zero.
pub fn decreaseBalance(context: *Context, index: u64, delta: u64, reason: Entry) !void {
    try setBalance(context, index, (try context.state.balances().get(index)).* -| delta, reason);
}

fn setBalance(context: *Context, index: u64, balance: u64, reason: Entry) !void {
    const balances = try context.state.edit(u64, .balances);
    const old = (try balances.get(index)).*;
    if (old == balance) return;
    (try balances.at(index)).* = balance;
    if (context.ledger) |ledger| try ledger.post(index, reason, @as(i65, balance) - old);
}

pub fn computeActivationExitEpoch(state: *const State, epoch: u64) error{Overflow}!u64 {
    return math.add(epoch, 1 + state.preset().max_seed_lookahead);
}

/// The churn limits from Electra on.
pub fn balanceChurn(context: *const Context) error{Overflow}!churn.BalanceChurn {
    return .{
        .config = context.config,
        .fork = context.state.fork(),
        .effective_balance_increment = context.state.preset().effective_balance_increment,
        .total_active_balance = try accessors.getTotalActiveBalance(context.state),
    };
}

pub fn initiateValidatorExit(context: *Context, index: u64) !void {
    const before = (try context.state.validators().get(index)).*;
    if (before.exit_epoch != far_future_epoch) return;

    const exit_epoch = if (context.state.fork().atLeast(.electra))
        try computeExitEpochAndUpdateChurn(context, before.effective_balance)
    else
        try ExitQueue.join(context);
    try scheduleExit(context, index, exit_epoch);
}

pub fn scheduleExit(context: *Context, index: u64, exit_epoch: u64) !void {
    const delay = try context.config.get(.min_validator_withdrawability_delay);
    const validator = try (try context.state.edit(Validator, .validators)).at(index);
    validator.exit_epoch = exit_epoch;
    validator.withdrawable_epoch = try math.add(exit_epoch, delay);
}

pub fn computeExitEpochAndUpdateChurn(context: *Context, balance: u64) !u64 {
    const limit = try (try balanceChurn(context)).getExitChurnLimit();
    const fields = [2]Field{ .earliest_exit_epoch, .exit_balance_to_consume };
    return consumeChurn(context.state, fields, limit, balance);
}

pub fn computeConsolidationEpochAndUpdateChurn(context: *Context, balance: u64) !u64 {
    const limit = try (try balanceChurn(context)).getConsolidationChurnLimit();
    const fields = [2]Field{ .earliest_consolidation_epoch, .consolidation_balance_to_consume };
    return consumeChurn(context.state, fields, limit, balance);
}

/// `fields` hold a queue's last epoch, and the room that is left in it.
fn consumeChurn(state: *State, fields: [2]Field, per_epoch_churn: u64, balance: u64) !u64 {
    const recorded = state.value(u64, fields[0]);
    var epoch = @max(recorded, try computeActivationExitEpoch(state, state.epoch()));
    var to_consume = if (recorded < epoch) per_epoch_churn else state.value(u64, fields[1]);
    if (balance > to_consume) {
        const additional_epochs = try math.div(balance - to_consume - 1, per_epoch_churn) + 1;
        epoch = try math.add(epoch, additional_epochs);
        to_consume = try math.add(to_consume, try math.mul(additional_epochs, per_epoch_churn));
    }
    try state.set(fields[0], epoch);
    try state.set(fields[1], to_consume - balance);
    return epoch;
}

pub fn setPayloadAvailability(state: *State, slot: u64, is_available: bool) !void {
    const position = slot % state.preset().slots_per_historical_root;
    const availability = state.column(.execution_payload_availability).whole();
    if (availability.bit(position) == is_available) return;
    const bits = try state.gpa.dupe(u8, availability.bytes);
    defer state.gpa.free(bits);
    bits[position / 8] ^= @as(u8, 1) << @intCast(position % 8);
    try state.setBytes(.execution_payload_availability, bits);
}

/// The end of the exit queue before Electra. The specification scans the registry for it at each
/// exit; here the first exit of an epoch does.
pub const ExitQueue = struct {
    epoch: u64,
    count: u64,
    churn_limit: u64,

    /// The epoch in which one more validator leaves.
    fn join(context: *Context) !u64 {
        if (context.exit_queue == null) context.exit_queue = try find(context);
        const queue = &context.exit_queue.?;
        if (queue.count >= queue.churn_limit) {
            queue.epoch = try math.add(queue.epoch, 1);
            queue.count = 0;
        }
        queue.count += 1;
        return queue.epoch;
    }

    fn find(context: *const Context) !ExitQueue {
        const validators = context.state.validators();
        const current = context.state.epoch();
        var epoch = try computeActivationExitEpoch(context.state, current);
        var count: u64 = 0;
        var active_count: u64 = 0;
        for (0..validators.runCount()) |run| for (validators.run(run).items) |*validator| {
            active_count += @intFromBool(validator.isActive(current));
            if (validator.exit_epoch == far_future_epoch or validator.exit_epoch < epoch) continue;
            count = if (validator.exit_epoch == epoch) count + 1 else 1;
            epoch = validator.exit_epoch;
        };
        const churn_limit = try churn.getValidatorChurnLimit(context.config, active_count);
        return .{ .epoch = epoch, .count = count, .churn_limit = churn_limit };
    }
};
