//! Pays the withdrawals that the state expects. Until Gloas, the payload must list just those.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/gloas/beacon-chain.md

const std = @import("std");
const hash = @import("../../../hash/hash.zig");
const Chunk = hash.Chunk;
const ssz = @import("../../../ssz/ssz.zig");
const Value = ssz.Value;
const builder = @import("../../builder.zig");
const Builder = builder.Builder;
const withdrawals = @import("../../withdrawals.zig");
const math = @import("../math.zig");
const mutators = @import("../mutators.zig");
const BlockContext = @import("context.zig").BlockContext;
const payload = @import("payload.zig");
const expectHash = @import("place.zig").expectHash;
const expectNumber = @import("place.zig").expectNumber;
const reject = @import("place.zig").reject;

const Withdrawal = withdrawals.Withdrawal;

/// `given` is the payload or its header.
pub fn processWithdrawals(context: *BlockContext, given: Value) !void {
    const expected = try withdrawals.getExpectedWithdrawals(context.state);
    if (given.find("withdrawals")) |list| {
        try compare(expected.withdrawals(), std.mem.bytesAsSlice(Withdrawal, list.bytes));
    } else {
        const t = payload.listType(context.state, "withdrawals");
        const list: Value = .{ .type = t, .bytes = std.mem.sliceAsBytes(expected.withdrawals()) };
        try expectHash("withdrawals_root", list.root(), given.read(Chunk, "withdrawals_root"));
    }
    try apply(context, &expected);
}

/// Gloas pays first and has the next payload follow, so after a missed payload it must wait.
pub fn processWithdrawalsAhead(context: *BlockContext, _: Value) !void {
    const state = context.state;
    const bid = state.column(.latest_execution_payload_bid).whole();
    const latest = state.value(Chunk, .latest_block_hash);
    if (!std.mem.eql(u8, &latest, bid.get("block_hash").bytes)) return;

    const expected = try withdrawals.getExpectedWithdrawals(state);
    try apply(context, &expected);
    try state.setBytes(.payload_expected_withdrawals, std.mem.sliceAsBytes(expected.withdrawals()));
    const queue = try state.edit(builder.BuilderPendingWithdrawal, .builder_pending_withdrawals);
    try queue.dropFirst(expected.processed.builder_withdrawals);
    const count = state.column(.builders).count();
    if (count == 0) return;
    const first = state.value(u64, .next_withdrawal_builder_index);
    const next = try math.add(first, expected.processed.builders) % count;
    try state.set(.next_withdrawal_builder_index, next);
}

fn compare(expected: []const Withdrawal, given: []const Withdrawal) !void {
    try expectNumber("a length of", expected.len, given.len);
    for (expected, given, 0..) |wanted, got, position| {
        if (std.meta.eql(wanted, got)) continue;
        const form = "withdrawal {d}, of {d} Gwei from validator {d} to 0x{x}";
        const message = "at position {d} expected " ++ form ++ ", got " ++ form ++ ".";
        return reject(message, .{position} ++
            .{ wanted.index, wanted.amount, wanted.validator_index, &wanted.address } ++
            .{ got.index, got.amount, got.validator_index, &got.address });
    }
}

fn apply(context: *BlockContext, expected: *const withdrawals.Expected) !void {
    const state = context.state;
    const paid = expected.withdrawals();
    for (paid) |each| {
        if (each.validator_index & withdrawals.builder_index_flag == 0) {
            const index = each.validator_index;
            try mutators.decreaseBalance(context.transition, index, each.amount, .withdrawals);
        } else {
            const index = each.validator_index ^ withdrawals.builder_index_flag;
            (try (try state.edit(Builder, .builders)).at(index)).balance -|= each.amount;
        }
    }
    const first_index = state.value(u64, .next_withdrawal_index);
    try state.set(.next_withdrawal_index, try math.add(first_index, paid.len));
    if (state.fork().atLeast(.electra)) {
        const Pending = withdrawals.PendingPartialWithdrawal;
        const queue = try state.edit(Pending, .pending_partial_withdrawals);
        try queue.dropFirst(expected.processed.partial_withdrawals);
    }
    const preset = state.preset();
    const first = state.value(u64, .next_withdrawal_validator_index);
    const next = if (paid.len == preset.max_withdrawals_per_payload)
        paid[paid.len - 1].validator_index + 1
    else
        try math.add(first, preset.max_validators_per_withdrawals_sweep);
    try state.set(.next_withdrawal_validator_index, try math.rem(next, state.validators().count()));
}
