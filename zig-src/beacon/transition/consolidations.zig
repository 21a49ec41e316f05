//! Electra's queue of validators whose stake moves to another once they are withdrawable.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/electra/beacon-chain.md

const Context = @import("context.zig").Context;
const mutators = @import("mutators.zig");

pub const PendingConsolidation = extern struct { source_index: u64, target_index: u64 };

pub fn processPendingConsolidations(context: *Context) !void {
    const state = context.state;
    const queue = state.list(PendingConsolidation, .pending_consolidations);
    var processed: u64 = 0;
    while (processed < queue.count()) : (processed += 1) {
        const pending = try queue.get(processed);
        const source = try state.validators().get(pending.source_index);
        if (source.slashed != 0) continue;
        if (source.withdrawable_epoch > state.epoch() + 1) break;

        // Whatever exceeds the effective balance stays behind, to be withdrawn.
        const balance = (try state.balances().get(pending.source_index)).*;
        const amount = @min(balance, source.effective_balance);
        try mutators.decreaseBalance(context, pending.source_index, amount, .consolidations);
        try mutators.increaseBalance(context, pending.target_index, amount, .consolidations);
    }
    if (processed == 0) return;
    const remaining = try state.edit(PendingConsolidation, .pending_consolidations);
    try remaining.dropFirst(processed);
}
