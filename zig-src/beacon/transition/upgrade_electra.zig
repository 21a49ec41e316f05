//! Starts Electra's queues from the registry: stake that is not active yet waits as deposits.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/electra/fork.md

const std = @import("std");
const bls = @import("../../bls/bls.zig");
const accessors = @import("../accessors.zig");
const far_future_epoch = accessors.far_future_epoch;
const State = @import("../state.zig").State;
const Validator = @import("../validator.zig").Validator;
const Context = @import("context.zig").Context;
const PendingDeposit = @import("deposits.zig").PendingDeposit;
const mutators = @import("mutators.zig");

pub const unset_deposit_requests_start_index: u64 = std.math.maxInt(u64);

/// Of the exits that are scheduled, and no earlier than `floor`.
pub fn getLastExitEpoch(state: *const State, floor: u64) u64 {
    const validators = state.validators();
    var last = floor;
    for (0..validators.runCount()) |run| for (validators.run(run).items) |*validator| {
        if (validator.exit_epoch != far_future_epoch) last = @max(last, validator.exit_epoch);
    };
    return last;
}

/// Validators that await activation start again as deposits, in the order in which they stood.
pub fn queuePreActivationBalances(context: *Context) !void {
    const state = context.state;
    const waiting = try accessors.filterValidators(state, state.epoch(), isPreActivation);
    defer waiting.deinit();
    // The sort is stable, so the index breaks a tie.
    std.mem.sort(u32, waiting.items, state, isEligibleSooner);

    const validators = try state.edit(Validator, .validators);
    for (waiting.items) |index| {
        try queueBalance(context, index, (try state.balances().get(index)).*);
        const validator = try validators.at(index);
        validator.effective_balance = 0;
        validator.activation_eligibility_epoch = far_future_epoch;
    }
}

/// Early adopters of compounding credentials go through the activation churn like any other.
pub fn queueCompoundingBalances(context: *Context) !void {
    const state = context.state;
    const adopters = try accessors.filterValidators(state, state.epoch(), isCompounding);
    defer adopters.deinit();
    for (adopters.items) |index| try queueExcessActiveBalance(context, index);
}

pub fn queueExcessActiveBalance(context: *Context, index: u64) !void {
    const state = context.state;
    const excess = (try state.balances().get(index)).* -| state.preset().min_activation_balance;
    if (excess > 0) try queueBalance(context, index, excess);
}

/// The signature is a placeholder, and the slot tells the deposit from a request.
fn queueBalance(context: *Context, index: u64, amount: u64) !void {
    const state = context.state;
    try mutators.decreaseBalance(context, index, amount, .deposits);
    const validator = try state.validators().get(index);
    try (try state.edit(PendingDeposit, .pending_deposits)).append(.{
        .pubkey = validator.pubkey,
        .withdrawal_credentials = validator.withdrawal_credentials,
        .amount = amount,
        .signature = bls.no_signature,
        .slot = 0,
    });
}

fn isPreActivation(validator: *const Validator, _: u64) bool {
    return validator.activation_epoch == far_future_epoch;
}

fn isCompounding(validator: *const Validator, _: u64) bool {
    return validator.hasCompoundingWithdrawalCredential();
}

fn isEligibleSooner(state: *State, left: u32, right: u32) bool {
    const validators = state.validators();
    return (validators.get(left) catch unreachable).activation_eligibility_epoch <
        (validators.get(right) catch unreachable).activation_eligibility_epoch;
}
