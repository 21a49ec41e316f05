//! A random state, mended until `Author` can sign for everyone in it, and the chain's constants.

const std = @import("std");
const beacon = @import("../../beacon/beacon.zig");
const Builder = beacon.builder.Builder;
const DomainType = beacon.accessors.DomainType;
const deposits = @import("../../beacon/transition/deposits.zig");
const signer = @import("../../bls/test_signer.zig");
const hash = @import("../../hash/hash.zig");
const Chunk = hash.Chunk;
const ssz = @import("../../ssz/ssz.zig");
const Dice = @import("../dice.zig");
const compose = @import("../compose.zig").compose;
const transition_state = @import("../targets/transition_state.zig");
const State = beacon.State;

pub const ether = 1_000_000_000;
pub const first_validator_secret = transition_state.first_validator_secret;
pub const first_builder_secret = 1 << 20;
/// How many deposits the Eth1 bridge has had.
const bridge_count = 4;

/// Mainnet's, but a few validators have the churn to consolidate, and need not wait to leave.
pub const constants = built: {
    var config = @import("../../beacon/churn.zig").mainnet_for_tests;
    for (&config.fork_versions, 0..) |*version, fork| version.* = @splat(fork);
    config.shard_committee_period = 1;
    config.min_per_epoch_churn_limit_electra = 512 * ether;
    config.consolidation_churn_limit_quotient = 2;
    break :built config;
};

pub fn generate(dice: Dice, fork: beacon.Fork) ![]const u8 {
    var state = try transition_state.create(dice, fork);
    defer state.deinit();
    const validators = try state.edit(beacon.Validator, .validators);
    const balances = try state.edit(u64, .balances);
    for (0..validators.count()) |index| {
        const validator = try validators.at(index);
        // A slashing must leave some stake, or a committee of one could draw nobody.
        const balance = try balances.at(index);
        balance.* = @max(balance.*, validator.effective_balance);
        if (validator.withdrawal_credentials[0] != 0) continue;
        validator.withdrawal_credentials[1..].* = hash.sha256(&validator.pubkey)[1..].*;
    }
    try openBridge(dice, &state);
    if (fork.atLeast(.altair)) try seatValidators(dice, &state);
    if (fork.atLeast(.altair) and dice.oneIn(2)) {
        // Only a validator's first vote of an epoch backs a builder's payment.
        try (try state.edit(u8, .current_epoch_participation)).reset(validators.count());
    }
    if (fork.atLeast(.gloas)) try addBuilders(dice, &state);
    return transition_state.serialize(dice, &state);
}

/// Up to three of its deposits are yet to be included.
fn openBridge(dice: Dice, state: *State) !void {
    const body = beacon.BlockSchema.of(.minimal, state.fork()).block.fieldType("body");
    const first = try bridgeDeposit(dice, body.fieldType("deposits").element, 0);
    var root = first.get("data").root();
    for (0..first.get("proof").count()) |height| {
        const below = root;
        root = hash.pair(&below, first.get("proof").child(height).bytes[0..32]);
    }
    try state.set(.eth1_data, root ++ std.mem.toBytes(@as(u64, bridge_count)) ++ root);
    try state.set(.eth1_deposit_index, bridge_count - dice.below(bridge_count));
}

fn seatValidators(dice: Dice, state: *State) !void {
    inline for (.{ .current_sync_committee, .next_sync_committee }) |field| {
        const keys = try dice.arena.alloc([48]u8, state.preset().sync_committee_size + 1);
        const validators = state.validators();
        for (keys) |*key| key.* = (try validators.get(dice.below(validators.count()))).pubkey;
        try state.setBytes(field, std.mem.sliceAsBytes(keys));
    }
}

/// A sample's payments name the first four.
fn addBuilders(dice: Dice, state: *State) !void {
    const builders = try dice.arena.alloc(Builder, 4 + dice.size(8));
    for (builders, first_builder_secret..) |*builder, secret| builder.* = .{
        .pubkey = signer.pubkey(secret),
        .version = 0,
        .execution_address = @splat(1),
        .balance = dice.pick(u64, &.{ 0, 2, 1 << 20, 1 << 20 }) * ether,
        .deposit_epoch = 0,
        .withdrawable_epoch = if (dice.oneIn(4)) 0 else beacon.accessors.far_future_epoch,
    };
    try state.setBytes(.builders, std.mem.sliceAsBytes(builders));
}

/// The bridge's deposit at `position`, with its proof. The last is for a key that is registered.
pub fn bridgeDeposit(dice: Dice, t: *const ssz.Type, position: u64) !ssz.Value {
    const bridge = struct {
        var data: [bridge_count]deposits.PendingDeposit = undefined;
        var is_ready = false;
    };
    if (!bridge.is_ready) for (&bridge.data, 2..) |*each, secret| {
        each.* = try deposit(secret, .deposit, 0x01);
    };
    bridge.is_ready = true;
    const data_type = t.fieldType("data");
    var data: [bridge_count]ssz.Value = undefined;
    for (&data, &bridge.data) |*value, *each| {
        value.* = .{ .type = data_type, .bytes = std.mem.asBytes(each)[0..data_type.size] };
    }
    const own = position % bridge_count;
    var proof: [33]Chunk = undefined;
    for (proof[0..32], 0..) |*witness, height| witness.* = hash.zero(height).*;
    proof[0] = data[own ^ 1].root();
    proof[1] = hash.pair(&data[~own & 2].root(), &data[~own & 2 | 1].root());
    proof[32] = beacon.accessors.numberRoot(bridge_count);
    return compose(dice, t, .{ .proof = proof, .data = data[own] });
}

pub fn deposit(secret: u64, use: DomainType, prefix: u8) !deposits.PendingDeposit {
    var result = std.mem.zeroInit(deposits.PendingDeposit, .{ .amount = 32 * ether });
    result.pubkey = signer.pubkey(secret);
    result.withdrawal_credentials[0] = prefix;
    const root = try deposits.computeSigningRoot(&constants, use, &result);
    result.signature = signer.sign(secret, root);
    return result;
}
