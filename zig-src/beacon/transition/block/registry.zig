//! The operations by which a validator joins, leaves, or names its withdrawal address.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/capella/beacon-chain.md

const std = @import("std");
const bls = @import("../../../bls/bls.zig");
const hash = @import("../../../hash/hash.zig");
const Chunk = hash.Chunk;
const ssz = @import("../../../ssz/ssz.zig");
const Value = ssz.Value;
const accessors = @import("../../accessors.zig");
const exit = @import("../../exit.zig");
const pubkeys = @import("../../pubkeys.zig");
const Validator = @import("../../validator.zig").Validator;
const deposits = @import("../deposits.zig");
const PendingDeposit = deposits.PendingDeposit;
const math = @import("../math.zig");
const mutators = @import("../mutators.zig");
const BlockContext = @import("context.zig").BlockContext;
const expectNumber = @import("place.zig").expectNumber;
const reject = @import("place.zig").reject;

const Eth1Data = extern struct { deposit_root: Chunk, deposit_count: u64, block_hash: Chunk };

/// A block must carry every deposit of the Eth1 bridge that it has room for, and no other.
pub fn checkDepositCount(context: *BlockContext, list: Value) !void {
    const state = context.state;
    if (state.fork().atLeast(.fulu)) return expectNumber("a length of", 0, list.count());
    const total = state.value(Eth1Data, .eth1_data).deposit_count;
    const done = state.value(u64, .eth1_deposit_index);
    const waiting = if (state.fork() == .electra)
        @min(total, state.value(u64, .deposit_requests_start_index)) -| done
    else
        try math.sub(total, done);
    try expectNumber("a length of", @min(state.preset().max_deposits, waiting), list.count());
}

pub fn processDeposit(context: *BlockContext, deposit: Value) !void {
    const state = context.state;
    const position = state.value(u64, .eth1_deposit_index);
    const branch = std.mem.bytesAsSlice(Chunk, deposit.get("proof").bytes);
    const first_leaf = @as(u64, 1) << @intCast(branch.len);
    const gindex = first_leaf + position % first_leaf;
    const root = state.value(Eth1Data, .eth1_data).deposit_root;
    if (!ssz.proof.verify(&root, &deposit.get("data").root(), gindex, branch)) {
        return reject("its proof is not that of deposit {d} under 0x{x}.", .{ position, &root });
    }
    try state.set(.eth1_deposit_index, try math.add(position, 1));
    try applyDeposit(context, .of(deposit.get("data"), 0));
}

/// From Electra on the amount waits in the queue, and a new validator starts with nothing.
fn applyDeposit(context: *BlockContext, deposit: PendingDeposit) !void {
    const state = context.state;
    const is_queued = state.fork().atLeast(.electra);
    if (try pubkeys.findValidator(state, &deposit.pubkey)) |index| {
        const amount = if (is_queued) 0 else deposit.amount;
        try mutators.increaseBalance(context.transition, index, amount, .deposits);
    } else {
        if (!try deposits.isValidDepositSignature(context.transition, &deposit)) return;
        var first = deposit;
        if (is_queued) first.amount = 0;
        try deposits.addValidatorToRegistry(context.transition, &first);
    }
    if (is_queued) try (try state.edit(PendingDeposit, .pending_deposits)).append(deposit);
}

pub fn processVoluntaryExit(context: *BlockContext, signed: Value) !void {
    const message = signed.read(exit.VoluntaryExit, "message");
    const index = message.validator_index;
    const reason: ?[]const u8 = switch (try exit.getVoluntaryExitValidity(context.state, message)) {
        .valid => null,
        .early_epoch => "asks to exit in a later epoch",
        .inactive => "is not active",
        .already_exited => "is exiting already",
        .short_time_active => "has not been active for long enough",
        .pending_withdrawals => "has a partial withdrawal pending",
    };
    if (reason) |text| return reject("validator {d} {s}.", .{ index, text });
    if (context.checks.signatures) {
        const root = try exit.computeSigningRoot(context.state, message);
        try context.expectSignature(try context.signer(index), root, signed.get("signature"));
    }
    try mutators.initiateValidatorExit(context.transition, index);
}

pub fn processBlsToExecutionChange(context: *BlockContext, signed: Value) !void {
    const state = context.state;
    const change = signed.get("message");
    const index = change.read(u64, "validator_index");
    const key = change.read(bls.Pubkey, "from_bls_pubkey");
    const credentials = (try state.validators().get(index)).withdrawal_credentials;
    if (credentials[0] != 0) return reject("validator {d} has an address already.", .{index});
    if (!std.mem.eql(u8, credentials[1..], hash.sha256(&key)[1..])) {
        return reject("the key is not validator {d}'s withdrawal key.", .{index});
    }
    if (context.checks.signatures) {
        // A change is valid in any fork, so its domain has the first version.
        const version = try context.transition.config.forkVersion(.phase0);
        const genesis = state.value(Chunk, .genesis_validators_root);
        const domain = accessors.computeDomain(.bls_to_execution_change, version, &genesis);
        const root = hash.pair(&change.root(), &domain);
        try context.expectSignature(.{ .key = key }, root, signed.get("signature"));
    }
    const validator = try (try state.edit(Validator, .validators)).at(index);
    const address = change.read([20]u8, "to_execution_address");
    validator.withdrawal_credentials = .{0x01} ++ .{0} ** 11 ++ address;
}
