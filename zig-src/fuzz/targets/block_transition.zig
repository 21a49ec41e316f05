//! A state, to which a few blocks are applied, each also with damage. A block may be refused, but
//! its parent must stay as it was. A result must have a plain reader's root, and be the same when
//! its parent is read from bytes, with no cache that could be stale.

const std = @import("std");
const beacon = @import("../../beacon/beacon.zig");
const Block = beacon.transition.block.Block;
const Checks = beacon.transition.block.Checks;
const Chunk = @import("../../hash/hash.zig").Chunk;
const ssz = @import("../../ssz/ssz.zig");
const Author = @import("../chain/author.zig");
const genesis = @import("../chain/genesis.zig");
const Dice = @import("../dice.zig");
const Sample = @import("../sample_state.zig");
const Target = @import("../target.zig");
const compose = @import("../compose.zig").compose;
const plain_ssz = @import("../plain_ssz.zig");
const state_target = @import("state.zig");
const schedule = @import("transition.zig").schedule;
const serialize = @import("transition_state.zig").serialize;
const State = beacon.State;

const unchecked: Checks = .{
    .state_root = false,
    .proposer_signature = false,
    .signatures = false,
};
const unsigned: Checks = .{ .proposer_signature = false, .signatures = false };

pub fn generate(dice: Dice) ![]const u8 {
    return genesis.generate(dice, dice.random.enumValue(beacon.Fork));
}

/// Some mutants are states that nobody has mended, of few validators or none.
pub fn mutate(dice: Dice, input: []const u8) ![]const u8 {
    if (!dice.oneIn(16)) return state_target.mutate(dice, input);
    return Sample.state(dice, .of(.minimal, dice.random.enumValue(beacon.Fork)), dice.size(12));
}

pub fn check(run: Target.Run, input: []const u8) !Target.Verdict {
    const dice = run.dice;
    var state = beacon.open.fromBytes(run.gpa, input, Sample.options) catch |cause|
        return Target.refusal(cause);
    defer state.deinit();
    state.config = schedule(dice, &state, genesis.constants);
    var author: Author = .{ .dice = dice, .signs = dice.oneIn(4) };
    for (0..1 + dice.below(3)) |_| {
        const before = try serialize(dice, &state);
        const next = try step(run, &author, &state, before);
        try Target.expectBytes(before, try serialize(dice, &state));
        const result = next orelse return .refused;
        state.deinit();
        state = result;
    }
    return .accepted;
}

/// The state after one more block, or null if that is refused.
fn step(run: Target.Run, author: *Author, parent: *State, bytes: []const u8) !?State {
    const dice = run.dice;
    var reopened = try reopen(run.gpa, bytes, parent);
    defer reopened.deinit();
    const slot = parent.slot() +| 1 +| dice.size(parent.preset().slots_per_epoch);
    const message = try Target.attempt(author.write(&reopened, slot)) orelse {
        const schema = beacon.BlockSchema.of(parent.preset().name, parent.fork());
        const root = beacon.accessors.getLatestBlockHeader(parent).hashTreeRoot();
        const stray = try compose(dice, schema.block, .{ .slot = slot, .parent_root = root });
        _ = try outcome(dice, parent, stray);
        return null;
    };
    // These are other branches, and fill the caches that they share with the parent.
    for (0..dice.below(4)) |_| try checkDamaged(dice, parent, message);

    const root = try outcome(dice, &reopened, message) orelse return null;
    const checks: Checks = if (author.signs) .{} else unsigned;
    const block = try author.seal(message, root);
    if (try Target.attempt(apply(parent, block, checks))) |result| return result;
    // A mutant's keys may be nobody's, but nothing else may tell the two parents apart.
    var result = try apply(parent, block, unsigned);
    result.deinit();
    return null;
}

fn checkDamaged(dice: Dice, parent: *State, message: ssz.Value) !void {
    const damaged: ssz.Value = .{ .type = message.type, .bytes = try dice.join(&.{message.bytes}) };
    dice.nudge(@constCast(state_target.chooseInteger(dice, damaged.get("body"))));
    _ = try Target.attempt(ssz.validate(damaged)) orelse return;
    _ = try outcome(dice, parent, damaged);
}

/// The root of the state after `message`, on which a plain reader agrees, or null if it is refused.
fn outcome(dice: Dice, parent: *State, message: ssz.Value) !?Chunk {
    const block: Block = .{ .message = message, .signature = null };
    var result = try Target.attempt(apply(parent, block, unchecked)) orelse return null;
    defer result.deinit();
    const bytes = try serialize(dice, &result);
    const root = try plain_ssz.root(dice.arena, result.record.type, bytes) orelse
        return error.InvalidResult;
    try Target.expectBytes(&root, &result.hashTreeRoot());
    return root;
}

fn apply(parent: *const State, block: Block, checks: Checks) !State {
    const draft = try beacon.transition.Draft.create(parent, block.message.read(u64, "slot"));
    defer draft.destroy();
    _ = try draft.stateTransition(block, checks);
    return draft.publish();
}

fn reopen(gpa: std.mem.Allocator, bytes: []const u8, like: *const State) !State {
    var options = Sample.options;
    options.claims.preset = like.preset().name;
    var state = try beacon.open.fromBytes(gpa, bytes, options);
    state.config = like.config;
    return state;
}

test "every allocation of a signed block's transition may fail, and its parent still takes it" {
    var arena: std.heap.ArenaAllocator = .init(std.testing.allocator);
    defer arena.deinit();
    var generator: std.Random.DefaultPrng = .init(1);
    const dice: Dice = .{ .random = generator.random(), .arena = arena.allocator() };
    for ([_]beacon.Fork{ .phase0, .electra, .gloas }) |fork| {
        const bytes = try genesis.generate(dice, fork);
        var first = try beacon.open.fromBytes(dice.arena, bytes, Sample.options);
        defer first.deinit();
        first.config = genesis.constants;
        // The second block can carry the requests of the first one's payload.
        var author: Author = .{ .dice = dice, .signs = true };
        var parent = try apply(&first, try writeSealed(&author, &first), .{});
        defer parent.deinit();
        try failEachAllocation(dice, &parent, try writeSealed(&author, &parent));
    }
}

fn writeSealed(author: *Author, parent: *State) !Block {
    const message = try author.write(parent, parent.slot() + 1);
    return author.seal(message, (try outcome(author.dice, parent, message)).?);
}

/// Each try has a parent of its own, so that the caches' allocations fail too.
fn failEachAllocation(dice: Dice, model: *const State, block: Block) !void {
    const bytes = try serialize(dice, model);
    var allowed: usize = 0;
    while (true) : (allowed += 1) {
        var heap: @import("../guard.zig").Heap = .{};
        var failing: std.testing.FailingAllocator = .init(heap.allocator(), .{});
        {
            var parent = try reopen(failing.allocator(), bytes, model);
            defer parent.deinit();
            failing.fail_index = failing.alloc_index + allowed;
            var result = apply(&parent, block, .{}) catch |failure| again: {
                try std.testing.expectEqual(error.OutOfMemory, failure);
                try Target.expectBytes(bytes, try serialize(dice, &parent));
                failing.fail_index = std.math.maxInt(usize);
                break :again try apply(&parent, block, unsigned);
            };
            result.deinit();
        }
        try heap.verify();
        if (!failing.has_induced_failure) break;
    }
    try std.testing.expect(allowed > 30);
}
