//! The signatures of deposits that still wait in the queue.

const deposits = @import("../beacon/transition/deposits.zig");
const bls = @import("../bls/bls.zig");
const makeNapiPropertyDescriptor = @import("../napi/napi.zig").makeNapiPropertyDescriptor;
const View = @import("state.zig");

pub const properties = .{
    makeNapiPropertyDescriptor(@This(), .function, "verifyPendingDeposit"),
};

pub fn verifyPendingDeposit(view: *const View, position: u64) !bool {
    const state = &view.state;
    try state.requireFork(.electra, "verifyPendingDeposit");
    const queue = state.list(deposits.PendingDeposit, .pending_deposits);
    const deposit = (try queue.get(position)).*;
    const root = try deposits.computeSigningRoot(try state.requireConfig(), .deposit, &deposit);
    return bls.verify(&deposit.pubkey, root, &deposit.signature);
}
