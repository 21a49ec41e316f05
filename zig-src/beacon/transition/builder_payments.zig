//! Gloas's payments from builders, which fall due if enough stake attested to the block.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/gloas/beacon-chain.md

const std = @import("std");
const accessors = @import("../accessors.zig");
const Payment = @import("../builder.zig").BuilderPendingPayment;
const Withdrawal = @import("../builder.zig").BuilderPendingWithdrawal;
const State = @import("../state.zig").State;
const Context = @import("context.zig").Context;

const builder_payment_threshold_numerator = 6;
const builder_payment_threshold_denominator = 10;

pub fn processBuilderPendingPayments(context: *Context) !void {
    const state = context.state;
    const quorum = try getBuilderPaymentQuorumThreshold(state);
    const slots_per_epoch = state.preset().slots_per_epoch;
    // The previous epoch's payments, the current one's, and the next one's, which are empty.
    const payments = try context.arena.alloc(Payment, 3 * slots_per_epoch);
    const held = std.mem.sliceAsBytes(payments[0 .. 2 * slots_per_epoch]);
    state.column(.builder_pending_payments).serialize(held);
    @memset(payments[2 * slots_per_epoch ..], std.mem.zeroes(Payment));

    for (payments[0..slots_per_epoch]) |payment| {
        if (payment.weight < quorum) continue;
        const withdrawals = try state.edit(Withdrawal, .builder_pending_withdrawals);
        try withdrawals.append(payment.withdrawal);
    }
    const rotated = std.mem.sliceAsBytes(payments[slots_per_epoch..]);
    try state.setBytes(.builder_pending_payments, rotated);
}

fn getBuilderPaymentQuorumThreshold(state: *State) !u64 {
    // No preset has fewer slots in an epoch than the numerator, so the product fits.
    const per_slot = try accessors.getTotalActiveBalance(state) / state.preset().slots_per_epoch;
    return per_slot * builder_payment_threshold_numerator / builder_payment_threshold_denominator;
}
