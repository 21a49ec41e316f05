//! What the execution layer asks for on a validator's behalf, from Electra on. It has charged for
//! the request already, so one that cannot be met is ignored and leaves the block valid.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/electra/beacon-chain.md

const std = @import("std");
const bls = @import("../../../bls/bls.zig");
const ssz = @import("../../../ssz/ssz.zig");
const Value = ssz.Value;
const accessors = @import("../../accessors.zig");
const far_future_epoch = accessors.far_future_epoch;
const exit = @import("../../exit.zig");
const pubkeys = @import("../../pubkeys.zig");
const State = @import("../../state.zig").State;
const Validator = @import("../../validator.zig").Validator;
const withdrawals = @import("../../withdrawals.zig");
const PendingConsolidation = @import("../consolidations.zig").PendingConsolidation;
const deposits = @import("../deposits.zig");
const PendingDeposit = deposits.PendingDeposit;
const math = @import("../math.zig");
const mutators = @import("../mutators.zig");
const electra = @import("../upgrade_electra.zig");
const BlockContext = @import("context.zig").BlockContext;

const full_exit_request_amount = 0;

pub fn processDepositRequest(context: *BlockContext, request: Value) !void {
    const state = context.state;
    const start = state.value(u64, .deposit_requests_start_index);
    if (state.fork() == .electra and start == electra.unset_deposit_requests_start_index) {
        try state.set(.deposit_requests_start_index, request.read(u64, "index"));
    }
    try (try state.edit(PendingDeposit, .pending_deposits)).append(.of(request, state.slot()));
}

pub fn processWithdrawalRequest(context: *BlockContext, request: Value) !void {
    const state = context.state;
    const preset = state.preset();
    const amount = request.read(u64, "amount");
    const is_full_exit = amount == full_exit_request_amount;
    const queued = state.column(.pending_partial_withdrawals).count();
    if (queued == preset.pending_partial_withdrawals_limit and !is_full_exit) return;

    const index, const validator = try findOwned(state, request, "validator_pubkey") orelse return;
    if (!try hasServed(context, &validator)) return;
    const pending = exit.getPendingBalanceToWithdraw(state, index);
    if (is_full_exit) {
        if (pending == 0) try mutators.initiateValidatorExit(context.transition, index);
        return;
    }
    const kept = try math.add(preset.min_activation_balance, pending);
    const excess = (try state.balances().get(index)).* -| kept;
    if (!validator.hasCompoundingWithdrawalCredential() or excess == 0) return;
    if (validator.effective_balance < preset.min_activation_balance) return;

    const to_withdraw = @min(excess, amount);
    const epoch = try mutators.computeExitEpochAndUpdateChurn(context.transition, to_withdraw);
    const delay = try context.transition.config.get(.min_validator_withdrawability_delay);
    const Pending = withdrawals.PendingPartialWithdrawal;
    try (try state.edit(Pending, .pending_partial_withdrawals)).append(.{
        .validator_index = index,
        .amount = to_withdraw,
        .withdrawable_epoch = try math.add(epoch, delay),
    });
}

pub fn processConsolidationRequest(context: *BlockContext, request: Value) !void {
    const state = context.state;
    const preset = state.preset();
    const source_index, const source = try findOwned(state, request, "source_pubkey") orelse return;
    const target_key = request.read(bls.Pubkey, "target_pubkey");
    if (std.mem.eql(u8, &source.pubkey, &target_key)) {
        if (source.hasEth1WithdrawalCredential()) try switchToCompounding(context, source_index);
        return;
    }
    const queued = state.column(.pending_consolidations).count();
    if (queued == preset.pending_consolidations_limit) return;
    const limit = try (try mutators.balanceChurn(context.transition)).getConsolidationChurnLimit();
    if (limit <= preset.min_activation_balance) return;

    const target_index = try pubkeys.findValidator(state, &target_key) orelse return;
    const target = try state.validators().get(target_index);
    if (!target.hasCompoundingWithdrawalCredential() or !isStaying(state, target)) return;
    if (!try hasServed(context, &source)) return;
    if (exit.getPendingBalanceToWithdraw(state, source_index) > 0) return;

    const stake = source.effective_balance;
    const epoch = try mutators.computeConsolidationEpochAndUpdateChurn(context.transition, stake);
    try mutators.scheduleExit(context.transition, source_index, epoch);
    const queue = try state.edit(PendingConsolidation, .pending_consolidations);
    try queue.append(.{ .source_index = source_index, .target_index = target_index });
}

fn switchToCompounding(context: *BlockContext, index: u32) !void {
    const state = context.state;
    (try (try state.edit(Validator, .validators)).at(index)).withdrawal_credentials[0] = 0x02;
    try electra.queueExcessActiveBalance(context.transition, index);
}

/// The validator with the request's `key`, if the request's sender owns it and it is staying.
fn findOwned(state: *const State, request: Value, key: []const u8) !?struct { u32, Validator } {
    const pubkey = request.read(bls.Pubkey, key);
    const index = try pubkeys.findValidator(state, &pubkey) orelse return null;
    const validator = try state.validators().get(index);
    const is_owned = validator.hasExecutionWithdrawalCredential() and
        std.mem.eql(u8, validator.withdrawalAddress(), request.get("source_address").bytes);
    return if (is_owned and isStaying(state, validator)) .{ index, validator.* } else null;
}

fn isStaying(state: *const State, validator: *const Validator) bool {
    return validator.isActive(state.epoch()) and validator.exit_epoch == far_future_epoch;
}

/// Whether it has been active for long enough to leave.
fn hasServed(context: *const BlockContext, validator: *const Validator) !bool {
    const period = try context.transition.config.get(.shard_committee_period);
    return context.state.epoch() >= try math.add(validator.activation_epoch, period);
}
