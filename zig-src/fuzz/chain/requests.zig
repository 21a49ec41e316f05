//! A payload's requests. None can make a block invalid, so they only try to be met.

const std = @import("std");
const beacon = @import("../../beacon/beacon.zig");
const ssz = @import("../../ssz/ssz.zig");
const Type = ssz.Type;
const Value = ssz.Value;
const compose = @import("../compose.zig").compose;
const Author = @import("author.zig");
const genesis = @import("genesis.zig");

pub fn all(author: *Author, t: *const Type) !Value {
    return compose(author.dice, t, .{
        .deposits = try author.some(t, "deposits", deposit),
        .withdrawals = try author.some(t, "withdrawals", withdrawal),
        .consolidations = try author.some(t, "consolidations", consolidation),
        .builder_deposits = try author.some(t, "builder_deposits", builderDeposit),
        .builder_exits = try author.some(t, "builder_exits", builderExit),
    });
}

fn deposit(author: *Author, t: *const Type) !?Value {
    return try compose(author.dice, t, .{ .pubkey = (try someValidator(author)).pubkey });
}

fn withdrawal(author: *Author, t: *const Type) !?Value {
    const validator = try someValidator(author);
    return try compose(author.dice, t, .{
        .source_address = validator.withdrawalAddress().*,
        .validator_pubkey = validator.pubkey,
        .amount = author.dice.pick(u64, &.{ 0, genesis.ether, std.math.maxInt(u64) }),
    });
}

fn consolidation(author: *Author, t: *const Type) !?Value {
    const source = try someValidator(author);
    const target = if (author.dice.oneIn(3)) source else try someValidator(author);
    return try compose(author.dice, t, .{
        .source_address = source.withdrawalAddress().*,
        .source_pubkey = source.pubkey,
        .target_pubkey = target.pubkey,
    });
}

fn builderDeposit(author: *Author, t: *const Type) !?Value {
    const secret = genesis.first_builder_secret + author.dice.below(16);
    const prefix = beacon.builder.builder_withdrawal_prefix;
    const signed = try genesis.deposit(secret, .builder_deposit, prefix);
    return .{ .type = t, .bytes = try author.dice.join(&.{std.mem.asBytes(&signed)[0..t.size]}) };
}

fn builderExit(author: *Author, t: *const Type) !?Value {
    const builders = author.state.list(beacon.builder.Builder, .builders);
    if (builders.count() == 0) return null;
    const builder = try builders.get(author.dice.below(builders.count()));
    return try compose(author.dice, t, .{
        .source_address = builder.execution_address,
        .pubkey = builder.pubkey,
    });
}

/// Most often one with a withdrawal address.
fn someValidator(author: *Author) !*const beacon.Validator {
    const validators = author.state.validators();
    const first = try validators.get(author.dice.below(validators.count()));
    if (first.hasExecutionWithdrawalCredential()) return first;
    return validators.get(author.dice.below(validators.count()));
}
