//! The part of the specification's `state_transition` that follows the slots: a block's steps, its
//! signatures, and its state root.

const std = @import("std");
const bls = @import("../../../bls/bls.zig");
const hash = @import("../../../hash/hash.zig");
const Chunk = hash.Chunk;
const ssz = @import("../../../ssz/ssz.zig");
const Value = ssz.Value;
const diagnostic = @import("../../../system/system.zig").diagnostic;
const fail = diagnostic.fail;
const accessors = @import("../../accessors.zig");
const BeaconBlockHeader = accessors.BeaconBlockHeader;
const BlockSchema = @import("../../block_schema.zig").BlockSchema;
const State = @import("../../state.zig").State;
const Context = @import("../context.zig").Context;
const attestations = @import("attestations.zig");
const BlockContext = @import("context.zig").BlockContext;
const origin = @import("origin.zig");
const expectHash = @import("place.zig").expectHash;
const reject = @import("place.zig").reject;
const steps = @import("steps.zig");

pub const Block = origin.Block;
pub const checkNetwork = origin.checkNetwork;
pub const checkParent = origin.checkParent;
pub const Checks = @import("context.zig").Checks;
pub const ProposerRewards = @import("context.zig").ProposerRewards;

/// The state is at the block's slot.
pub fn processBlock(transition: *Context, block: Block, checks: Checks) !ProposerRewards {
    const message = try origin.conform(transition.state, block);
    var context: BlockContext = .init(transition, checks);
    apply(&context, message, block.signature) catch |failure| {
        return context.place.blame(message.read(u64, "slot"), failure);
    };
    return context.rewards;
}

fn apply(context: *BlockContext, message: Value, signature: ?bls.Signature) !void {
    try steps.runAll(context, steps.of_block, message);
    const state_root = message.read(Chunk, "state_root");
    if (context.checks.proposer_signature) try expectProposer(context, state_root, signature);
    try finish(context);
    if (!context.checks.state_root) return;
    context.place = .{ .name = "state_root" };
    try expectHash("the new state's root,", context.state.hashTreeRoot(), state_root);
}

/// It goes first, since it alone is bad where the block has been changed in transit.
fn expectProposer(context: *BlockContext, state_root: Chunk, signature: ?bls.Signature) !void {
    context.place = .{ .name = "signature" };
    var signed = context.state.value(BeaconBlockHeader, .latest_block_header);
    signed.state_root = state_root;
    const epoch = context.state.epoch();
    try context.signatures.sets.insert(context.arena, 0, .{
        .place = context.place,
        .signers = try context.signer(signed.proposer_index),
        .signing_root = context.signingRoot(signed.hashTreeRoot(), .beacon_proposer, epoch),
        .signature = signature orelse
            return reject("it has none. To apply it unsigned, turn verifyProposer off.", .{}),
    });
}

fn finish(context: *BlockContext) !void {
    try attestations.storePending(context);
    try context.signatures.verify(context.transition, &context.place);
}

/// Gloas's `apply_parent_execution_payload`. `bytes` are the payload's `ExecutionRequests`.
pub fn applyParentExecutionPayload(transition: *Context, bytes: []const u8) !void {
    try transition.state.requireFork(.gloas, "withParentPayloadApplied");
    const given: Value = .{ .type = requestsType(transition.state), .bytes = bytes };
    try ssz.validate(given);
    var context: BlockContext = .init(transition, .{});
    steps.applyParentExecutionPayload(&context, given) catch |failure| {
        return context.place.blame(context.parent_slot, failure);
    };
}

/// For the specification's tests: one step by its name, on its own argument as SSZ.
pub fn processStep(
    transition: *Context,
    name: []const u8,
    bytes: []const u8,
    checks: Checks,
    parent_slot: u64,
) !void {
    const step, const t = findStep(transition.state, name) orelse
        return fail(error.InvalidArgument, "{t} has no such step.", .{transition.state.fork()});
    const argument: Value = .{ .type = if (step.each) t.element else t, .bytes = bytes };
    try ssz.validate(argument);
    var context: BlockContext = .init(transition, checks);
    context.parent_slot = parent_slot;
    context.place = .{ .name = step.name };
    const outcome = if (step.run(&context, argument)) finish(&context) else |failure| failure;
    outcome catch |failure| return context.place.blame(transition.state.slot(), failure);
}

fn findStep(state: *const State, name: []const u8) ?struct { steps.Step, *const ssz.Type } {
    for ([_][]const steps.Step{ steps.of_block, steps.of_requests }, 0..) |table, position| {
        for (table) |step| {
            if (!step.appliesTo(state.fork()) or !std.mem.eql(u8, step.name, name)) continue;
            var t = if (position == 0) blockType(state) else requestsType(state);
            for (step.path) |field| t = t.fieldType(field);
            return .{ step, t };
        }
    }
    return null;
}

fn blockType(state: *const State) *const ssz.Type {
    return BlockSchema.of(state.preset().name, state.fork()).block;
}

/// The state is of Electra or later.
pub fn requestsType(state: *const State) *const ssz.Type {
    const is_gloas = state.fork().atLeast(.gloas);
    const name = if (is_gloas) "parent_execution_requests" else "execution_requests";
    return blockType(state).fieldType("body").fieldType(name);
}
