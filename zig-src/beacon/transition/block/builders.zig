//! Gloas's builders in a block: the bid for its payload, the votes on its parent's, and the
//! requests by which builders join and leave.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/gloas/beacon-chain.md

const std = @import("std");
const bls = @import("../../../bls/bls.zig");
const hash = @import("../../../hash/hash.zig");
const Chunk = hash.Chunk;
const ssz = @import("../../../ssz/ssz.zig");
const Value = ssz.Value;
const accessors = @import("../../accessors.zig");
const BeaconBlockHeader = accessors.BeaconBlockHeader;
const far_future_epoch = accessors.far_future_epoch;
const builder = @import("../../builder.zig");
const Builder = builder.Builder;
const Payment = builder.BuilderPendingPayment;
const State = @import("../../state.zig").State;
const deposits = @import("../deposits.zig");
const PendingDeposit = deposits.PendingDeposit;
const math = @import("../math.zig");
const mutators = @import("../mutators.zig");
const BlockContext = @import("context.zig").BlockContext;
const payload = @import("payload.zig");
const expectHash = @import("place.zig").expectHash;
const expectNumber = @import("place.zig").expectNumber;
const reject = @import("place.zig").reject;

pub fn processExecutionPayloadBid(context: *BlockContext, signed: Value) !void {
    const state = context.state;
    const bid = signed.get("message");
    try checkBuilder(context, signed);
    try payload.checkBlobCount(context, bid.get("blob_kzg_commitments"));
    try expectNumber("slot", state.slot(), bid.read(u64, "slot"));
    const parent_hash = bid.read(Chunk, "parent_block_hash");
    try expectHash("parent_block_hash", state.value(Chunk, .latest_block_hash), parent_hash);
    if (std.mem.eql(u8, &parent_hash, bid.get("block_hash").bytes)) {
        return reject("its block_hash is that of its parent.", .{});
    }
    const parent_root = try accessors.getBlockRootAtSlot(state, state.slot() -| 1);
    try expectHash("parent_block_root", parent_root, bid.read(Chunk, "parent_block_root"));
    const mix = accessors.getRandaoMix(state, state.epoch());
    try expectHash("prev_randao", mix, bid.read(Chunk, "prev_randao"));

    if (bid.read(u64, "value") > 0) {
        const payments = try state.edit(Payment, .builder_pending_payments);
        (try payments.at(builder.getPaymentIndex(state, state.slot()).?)).* = .{
            .weight = 0,
            .withdrawal = withdrawalOf(bid),
            .proposer_index = try context.proposerIndex(),
        };
    }
    try state.setBytes(.latest_execution_payload_bid, bid.bytes);
}

fn checkBuilder(context: *BlockContext, signed: Value) !void {
    const state = context.state;
    const bid = signed.get("message");
    const index = bid.read(u64, "builder_index");
    const amount = bid.read(u64, "value");
    if (index == builder.builder_index_self_build) {
        try expectNumber("a proposer's own bid to have value", 0, amount);
        if (std.mem.eql(u8, signed.get("signature").bytes, &bls.no_signature)) return;
        return reject("expected a proposer's own bid to be signed by the point at infinity.", .{});
    }
    const bidder = try state.list(Builder, .builders).get(index);
    if (!builder.isActiveBuilder(state, bidder)) {
        return reject("builder {d} is not active.", .{index});
    }
    try expectNumber("a builder of version", builder.payload_builder_version, bidder.version);
    if (!try builder.canBuilderCoverBid(state, index, amount)) {
        return reject("builder {d} cannot cover {d} Gwei.", .{ index, amount });
    }
    const root = context.signingRoot(bid.root(), .beacon_builder, state.epoch());
    try context.expectSignature(.{ .key = bidder.pubkey }, root, signed.get("signature"));
}

fn withdrawalOf(bid: Value) builder.BuilderPendingWithdrawal {
    return .{
        .fee_recipient = bid.read([20]u8, "fee_recipient"),
        .amount = bid.read(u64, "value"),
        .builder_index = bid.read(u64, "builder_index"),
    };
}

/// Whether the block builds on its parent's payload, and so carries that payload's requests.
pub fn isParentFull(state: *const State, body: Value) !bool {
    const parent = state.column(.latest_execution_payload_bid).whole();
    const bid = body.get("signed_execution_payload_bid").get("message");
    const carried = body.get("parent_execution_requests");
    if (std.mem.eql(u8, bid.get("parent_block_hash").bytes, parent.get("block_hash").bytes)) {
        const root = parent.read(Chunk, "execution_requests_root");
        try expectHash("requests with the root", root, carried.root());
        return true;
    }
    if (carried.bytes.len == carried.type.size) return false;
    return reject("it has requests, but does not build on its parent's payload.", .{});
}

/// Records that the latest block's payload came, and has its builder pay for it.
pub fn acceptParentPayload(state: *State) !void {
    const slot = state.value(BeaconBlockHeader, .latest_block_header).slot;
    const bid = state.column(.latest_execution_payload_bid).whole();
    var due = withdrawalOf(bid);
    if (builder.getPaymentIndex(state, slot)) |index| {
        const payment = try (try state.edit(Payment, .builder_pending_payments)).at(index);
        due = payment.withdrawal;
        payment.* = std.mem.zeroes(Payment);
    }
    const queue = try state.edit(builder.BuilderPendingWithdrawal, .builder_pending_withdrawals);
    if (due.amount > 0) try queue.append(due);
    try mutators.setPayloadAvailability(state, slot, true);
    try state.setBytes(.latest_block_hash, bid.get("block_hash").bytes);
}

pub fn processPayloadAttestation(context: *BlockContext, attestation: Value) !void {
    const state = context.state;
    const data = attestation.get("data");
    const slot = data.read(u64, "slot");
    const parent_root = state.value(BeaconBlockHeader, .latest_block_header).parent_root;
    try expectHash("beacon_block_root", parent_root, data.read(Chunk, "beacon_block_root"));
    try expectNumber("slot", try math.sub(state.slot(), 1), slot);

    const members = try context.arena.alloc(u32, state.preset().ptc_size);
    try builder.getPtc(state, slot, members);
    const bits = attestation.get("aggregation_bits");
    var count: usize = 0;
    for (members, 0..) |member, seat| {
        members[count] = member;
        count += @intFromBool(bits.bit(seat));
    }
    if (count == 0) return reject("nobody votes.", .{});
    const epoch = slot / state.preset().slots_per_epoch;
    const root = context.signingRoot(data.root(), .ptc_attester, epoch);
    const signature = attestation.get("signature");
    try context.expectSignature(.{ .validators = members[0..count] }, root, signature);
}

pub fn processBuilderDepositRequest(context: *BlockContext, request: Value) !void {
    const state = context.state;
    const deposit: PendingDeposit = .of(request, state.slot());
    if (!deposit.isForBuilder()) return;
    const index = findBuilder(state, &deposit.pubkey) orelse {
        if (!try deposits.isSignedFor(context.transition, .builder_deposit, &deposit)) return;
        const free = getIndexForNewBuilder(state);
        return deposits.setOrAppendList(state, Builder, .builders, free, deposit.toBuilder(state));
    };
    const known = try (try state.edit(Builder, .builders)).at(index);
    // One that has left and been swept waits again before its index is reused.
    if (known.withdrawable_epoch != far_future_epoch and known.balance == 0) {
        known.withdrawable_epoch = try withdrawableEpoch(context);
    }
    known.balance = try math.add(known.balance, deposit.amount);
}

pub fn processBuilderExitRequest(context: *BlockContext, request: Value) !void {
    const state = context.state;
    const index = findBuilder(state, &request.read(bls.Pubkey, "pubkey")) orelse return;
    const known = try state.list(Builder, .builders).get(index);
    if (!builder.isActiveBuilder(state, known)) return;
    if (!std.mem.eql(u8, &known.execution_address, request.get("source_address").bytes)) return;
    if (builder.getPendingBalanceToWithdrawForBuilder(state, index) != 0) return;
    const epoch = try withdrawableEpoch(context);
    (try (try state.edit(Builder, .builders)).at(index)).withdrawable_epoch = epoch;
}

fn withdrawableEpoch(context: *const BlockContext) !u64 {
    const delay = try context.transition.config.get(.min_builder_withdrawability_delay);
    return math.add(context.state.epoch(), delay);
}

/// A scan, since builders are few and their indices are reused.
fn findBuilder(state: *const State, pubkey: *const bls.Pubkey) ?u64 {
    const list = state.list(Builder, .builders);
    for (0..list.runCount()) |run_index| {
        const run = list.run(run_index);
        for (run.items, run.first..) |*each, index| {
            if (std.mem.eql(u8, &each.pubkey, pubkey)) return index;
        }
    }
    return null;
}

fn getIndexForNewBuilder(state: *const State) u64 {
    const list = state.list(Builder, .builders);
    for (0..list.runCount()) |run_index| {
        const run = list.run(run_index);
        for (run.items, run.first..) |*each, index| {
            if (each.withdrawable_epoch <= state.epoch() and each.balance == 0) return index;
        }
    }
    return list.count();
}
