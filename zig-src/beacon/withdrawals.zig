//! The withdrawals that the next payload must carry: `get_expected_withdrawals`, Capella to Gloas.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/gloas/beacon-chain.md

const std = @import("std");
const fail = @import("../system/system.zig").diagnostic.fail;
const far_future_epoch = @import("accessors.zig").far_future_epoch;
const Builder = @import("builder.zig").Builder;
const BuilderPendingWithdrawal = @import("builder.zig").BuilderPendingWithdrawal;
const State = @import("state.zig").State;
const Validator = @import("validator.zig").Validator;

/// Marks a withdrawal's `validator_index` as a builder's.
pub const builder_index_flag: u64 = 1 << 40;

/// No preset's `max_withdrawals_per_payload` is larger.
pub const count_max = 16;

pub const Withdrawal = extern struct {
    index: u64 align(1),
    validator_index: u64 align(1),
    address: [20]u8,
    amount: u64 align(1),
};

pub const PendingPartialWithdrawal = extern struct {
    validator_index: u64,
    amount: u64,
    withdrawable_epoch: u64,
};

pub const Expected = struct {
    buffer: [count_max]Withdrawal = undefined,
    count: usize = 0,
    /// How many entries of each queue or registry were looked at, paid or not.
    processed: struct {
        builder_withdrawals: u64 = 0,
        partial_withdrawals: u64 = 0,
        builders: u64 = 0,
        validators: u64 = 0,
    } = .{},

    pub fn withdrawals(expected: *const Expected) []const Withdrawal {
        return expected.buffer[0..expected.count];
    }
};

pub fn getExpectedWithdrawals(state: *const State) !Expected {
    try state.requireFork(.capella, "getExpectedWithdrawals");
    std.debug.assert(state.preset().max_withdrawals_per_payload <= count_max);
    var payload: Payload = .{ .state = state };
    if (state.fork().atLeast(.gloas)) try payload.addBuilderWithdrawals();
    if (state.fork().atLeast(.electra)) try payload.addPendingPartialWithdrawals();
    if (state.fork().atLeast(.gloas)) try payload.sweepBuilders();
    try payload.sweepValidators();
    return payload.expected;
}

const Payload = struct {
    state: *const State,
    expected: Expected = .{},

    fn addBuilderWithdrawals(payload: *Payload) !void {
        const queue = payload.state.list(BuilderPendingWithdrawal, .builder_pending_withdrawals);
        const processed = &payload.expected.processed.builder_withdrawals;
        while (processed.* < queue.count() and payload.room() > 1) : (processed.* += 1) {
            const pending = try queue.get(processed.*);
            // No block could apply a payment from a builder that does not exist.
            _ = try payload.state.list(Builder, .builders).get(pending.builder_index);
            const payer = pending.builder_index | builder_index_flag;
            try payload.add(payer, &pending.fee_recipient, pending.amount);
        }
    }

    fn addPendingPartialWithdrawals(payload: *Payload) !void {
        const state = payload.state;
        const kept = state.preset().min_activation_balance;
        const queue = state.list(PendingPartialWithdrawal, .pending_partial_withdrawals);
        const end = payload.expected.count +
            state.preset().max_pending_partials_per_withdrawals_sweep;
        const processed = &payload.expected.processed.partial_withdrawals;
        while (processed.* < queue.count() and payload.room() > 1) : (processed.* += 1) {
            const pending = try queue.get(processed.*);
            if (pending.withdrawable_epoch > state.epoch() or payload.expected.count == end) break;
            const validator = try state.validators().get(pending.validator_index);
            const balance = try payload.balanceLeft(pending.validator_index);
            if (validator.exit_epoch != far_future_epoch) continue;
            if (validator.effective_balance < kept or balance <= kept) continue;
            const amount = @min(balance - kept, pending.amount);
            try payload.add(pending.validator_index, validator.withdrawalAddress(), amount);
        }
    }

    fn sweepBuilders(payload: *Payload) !void {
        const state = payload.state;
        const builders = state.list(Builder, .builders);
        const limit = @min(builders.count(), state.preset().max_builders_per_withdrawals_sweep);
        const processed = &payload.expected.processed.builders;
        var index = state.value(u64, .next_withdrawal_builder_index);
        while (processed.* < limit and payload.room() > 1) : (processed.* += 1) {
            const builder = try builders.get(index);
            const payer = index | builder_index_flag;
            const balance = payload.less(payer, builder.balance);
            if (builder.withdrawable_epoch <= state.epoch() and balance > 0) {
                try payload.add(payer, &builder.execution_address, balance);
            }
            index = (index + 1) % builders.count();
        }
    }

    fn sweepValidators(payload: *Payload) !void {
        const state = payload.state;
        const validators = state.validators();
        const limit = @min(validators.count(), state.preset().max_validators_per_withdrawals_sweep);
        const processed = &payload.expected.processed.validators;
        var index = state.value(u64, .next_withdrawal_validator_index);
        while (processed.* < limit and payload.room() > 0) : (processed.* += 1) {
            const validator = try validators.get(index);
            const amount = sweptAmount(state, validator, try payload.balanceLeft(index));
            if (amount > 0) try payload.add(index, validator.withdrawalAddress(), amount);
            index = (index + 1) % validators.count();
        }
    }

    /// The last place in a payload is kept for the sweep of validators, so that it always advances.
    fn room(payload: *const Payload) u64 {
        return payload.state.preset().max_withdrawals_per_payload - payload.expected.count;
    }

    /// The specification's `get_balance_after_withdrawals`.
    fn balanceLeft(payload: *const Payload, validator_index: u64) !u64 {
        return payload.less(validator_index, (try payload.state.balances().get(validator_index)).*);
    }

    /// `balance`, less what this payload already withdraws from the validator or builder `payer`.
    fn less(payload: *const Payload, payer: u64, balance: u64) u64 {
        var left = balance;
        for (payload.expected.withdrawals()) |withdrawal| {
            if (withdrawal.validator_index == payer) left -|= withdrawal.amount;
        }
        return left;
    }

    fn add(payload: *Payload, validator_index: u64, address: *const [20]u8, amount: u64) !void {
        const expected = &payload.expected;
        const first = payload.state.value(u64, .next_withdrawal_index);
        const index = std.math.add(u64, first, expected.count) catch {
            const message = "withdrawal indices end at 2^64 - 1, but the next is already {d}.";
            return fail(error.Overflow, message, .{first});
        };
        expected.buffer[expected.count] = .{
            .index = index,
            .validator_index = validator_index,
            .address = address.*,
            .amount = amount,
        };
        expected.count += 1;
    }
};

/// All of a fully withdrawable validator's balance, a partially withdrawable one's excess, or 0.
fn sweptAmount(state: *const State, validator: *const Validator, balance: u64) u64 {
    const preset = state.preset();
    const has_address, const most = if (state.fork().atLeast(.electra))
        .{ validator.hasExecutionWithdrawalCredential(), validator.getMaxEffectiveBalance(preset) }
    else
        .{ validator.hasEth1WithdrawalCredential(), preset.max_effective_balance };
    if (!has_address) return 0;
    if (validator.withdrawable_epoch <= state.epoch()) return balance;
    return if (validator.effective_balance == most) balance -| most else 0;
}
