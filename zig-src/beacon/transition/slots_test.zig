//! A small chain through every fork, with each allocation failing in turn.

const std = @import("std");
const Allocator = std.mem.Allocator;
const testing = std.testing;
const Chunk = @import("../../hash/hash.zig").Chunk;
const beacon = @import("../beacon.zig");
const far_future_epoch = beacon.accessors.far_future_epoch;
const Draft = @import("slots.zig").Draft;
const state_test = @import("../state_test.zig");

const ether = 1_000_000_000;

/// The last slot of epoch 6, which is followed by the end of a sync committee's period.
const first_slot = 55;

/// In the state's first epoch transition, the forks up to `fork` begin. The rest do in its second.
fn genesis(gpa: Allocator, fork: beacon.Fork) !beacon.State {
    const bytes = try state_test.sample(.of(.minimal, .phase0), 0);
    defer testing.allocator.free(bytes);
    var state = try beacon.open.fromBytes(gpa, bytes, state_test.options);
    errdefer state.deinit();
    var config = @import("../churn.zig").mainnet_for_tests;
    for (&config.fork_epochs, 0..) |*epoch, index| {
        epoch.* = if (index <= @intFromEnum(fork)) 7 else 8;
    }
    state.config = config;
    try state.set(.slot, first_slot);
    for (0..16) |index| try addValidator(&state, @intCast(index));
    return state;
}

fn pubkeyOf(index: u8) [48]u8 {
    return @import("../../bls/test_signer.zig").pubkey(1 + index);
}

/// The first is to be ejected, and the second is not yet active.
fn addValidator(state: *beacon.State, index: u8) !void {
    const balance: u64 = if (index == 0) 15 * ether else 33 * ether;
    try (try state.edit(u64, .balances)).append(balance);
    try state.appendValidator(.{
        .pubkey = pubkeyOf(index),
        .withdrawal_credentials = @splat(index % 3),
        .effective_balance = @min(balance, 32 * ether),
        .slashed = 0,
        .activation_eligibility_epoch = if (index == 1) far_future_epoch else 0,
        .activation_epoch = if (index == 1) far_future_epoch else 0,
        .exit_epoch = far_future_epoch,
        .withdrawable_epoch = far_future_epoch,
    });
}

fn advance(origin: *const beacon.State, slot: u64) !beacon.State {
    const draft: *Draft = try .create(origin, slot);
    defer draft.destroy();
    try draft.processSlots(slot);
    return draft.publish();
}

/// From the bytes, so that no cached hash can hide a write.
fn freshRoot(state: *const beacon.State) !Chunk {
    const bytes = try testing.allocator.alloc(u8, state.record.size());
    defer testing.allocator.free(bytes);
    state.record.serialize(bytes);
    return (@import("../../ssz/ssz.zig").Value{ .type = state.record.type, .bytes = bytes }).root();
}

test "every allocation of a transition may fail, and the first state stays as it was" {
    for ([_]beacon.Fork{ .altair, .gloas }) |fork| {
        var failing: testing.FailingAllocator = .init(testing.allocator, .{});
        var origin = try genesis(failing.allocator(), fork);
        defer origin.deinit();
        const root = origin.hashTreeRoot();
        // A transition may fill the caches that it shares with the first state.
        for (5..8) |epoch| _ = try (try beacon.committee.getShuffling(&origin, epoch)).whole();
        const held = failing.allocated_bytes - failing.freed_bytes;

        var allowed: usize = 0;
        var result = while (true) : (allowed += 1) {
            failing.fail_index = failing.alloc_index + allowed;
            break advance(&origin, first_slot + 9) catch |failure| {
                try testing.expectEqual(error.OutOfMemory, failure);
                try testing.expectEqual(held, failing.allocated_bytes - failing.freed_bytes);
                continue;
            };
        };
        defer result.deinit();
        try testing.expect(allowed > 100);
        try testing.expectEqual(.gloas, result.fork());
        try testing.expectEqual(try freshRoot(&result), result.hashTreeRoot());
        try testing.expectEqual(root, try freshRoot(&origin));
    }
}

test "branches share the index of keys while they agree, and each finds its own keys" {
    const pubkeys = @import("../pubkeys.zig");
    var origin = try genesis(testing.allocator, .phase0);
    defer origin.deinit();
    try pubkeys.buildIndex(&origin);
    var branches: [3]beacon.State = undefined;
    for (&branches, [_]u8{ 16, 16, 17 }) |*branch, key| {
        branch.* = try origin.clone();
        try addValidator(branch, key);
    }
    defer for (&branches) |*branch| branch.deinit();
    for (&branches, [_]u8{ 16, 16, 17 }) |*branch, key| {
        try testing.expectEqual(key == 16, branch.key_cache == origin.key_cache);
        try testing.expectEqual(16, try pubkeys.findValidator(branch, &pubkeyOf(key)));
        try testing.expectEqual(null, try pubkeys.findValidator(branch, &pubkeyOf(33 - key)));
        try testing.expectEqual(null, try pubkeys.findValidator(&origin, &pubkeyOf(key)));
    }
}

test "the index of keys outgrows its table, and an earlier state still reads it" {
    const pubkeys = @import("../pubkeys.zig");
    var origin = try genesis(testing.allocator, .phase0);
    defer origin.deinit();
    var next = try origin.clone();
    defer next.deinit();
    var validator = (try origin.validators().get(3)).*;
    for (16..2000) |index| {
        validator.pubkey[0..8].* = std.mem.toBytes(index);
        try next.appendValidator(validator);
        try testing.expectEqual(index, (try pubkeys.findValidator(&next, &validator.pubkey)).?);
    }
    try testing.expectEqual(3, origin.key_cache.index.tables.items.len);
    try testing.expectEqual(3, try pubkeys.findValidator(&origin, &pubkeyOf(3)));
    try testing.expectEqual(null, try pubkeys.findValidator(&origin, &validator.pubkey));
}

test "a later state keeps the shufflings that still hold, and draws the next by itself" {
    const getShuffling = beacon.committee.getShuffling;
    var origin = try genesis(testing.allocator, .phase0);
    defer origin.deinit();
    var next = try advance(&origin, first_slot + 1);
    defer next.deinit();
    var sibling = try advance(&origin, first_slot + 1);
    defer sibling.deinit();
    for ([_]u64{ 6, 7 }) |epoch| {
        try testing.expectEqual(try getShuffling(&next, epoch), try getShuffling(&origin, epoch));
    }
    try testing.expect(try getShuffling(&next, 8) != try getShuffling(&sibling, 8));
}

test "a draw ends once its transition is interrupted" {
    var origin = try @import("test_chain.zig").create(.fulu);
    defer origin.deinit();
    const draft = try Draft.create(&origin, origin.slot());
    defer draft.destroy();
    const draw = @import("../proposer.zig").getBeaconProposerIndices;
    var proposers: [8]u32 = undefined;
    try draw(&draft.state, origin.epoch(), &proposers);
    draft.interrupted.store(true, .monotonic);
    try std.testing.expectError(error.Cancelled, draw(&draft.state, origin.epoch(), &proposers));
}

test "a block whose parent is not the state's latest is refused before any slot is processed" {
    var origin = try genesis(testing.allocator, .phase0);
    defer origin.deinit();
    const draft = try Draft.create(&origin, first_slot + 1);
    defer draft.destroy();
    const t = beacon.BlockSchema.of(.minimal, .phase0).block;
    var bytes: [84 + 220]u8 = @splat(0);
    bytes[0] = first_slot + 1;
    bytes[80] = 84;
    for (0..5) |list| bytes[84 + 200 + 4 * list] = 220;
    const block: beacon.transition.block.Block =
        .{ .message = .{ .type = t, .bytes = &bytes }, .signature = null };
    try testing.expectError(error.ParentMismatch, draft.stateTransition(block, .{}));
    try testing.expectEqual(first_slot, draft.state.slot());
}
