//! Whether a block belongs after a state at all, and if not, why. It is asked before any slot is
//! processed, so a stray block costs little.

const std = @import("std");
const bls = @import("../../../bls/bls.zig");
const hash = @import("../../../hash/hash.zig");
const Chunk = hash.Chunk;
const ssz = @import("../../../ssz/ssz.zig");
const Value = ssz.Value;
const diagnostic = @import("../../../system/system.zig").diagnostic;
const fail = diagnostic.fail;
const accessors = @import("../../accessors.zig");
const BlockSchema = @import("../../block_schema.zig").BlockSchema;
const State = @import("../../state.zig").State;

/// A block as it was read, perhaps under another preset or fork of the same layout than its own.
pub const Block = struct { message: Value, signature: ?bls.Signature };

pub fn checkParent(state: *State, block: Block) !void {
    const latest = accessors.getLatestBlockHeader(state);
    const expected = latest.hashTreeRoot();
    const parent = block.message.read(Chunk, "parent_root");
    if (std.mem.eql(u8, &parent, &expected)) return;
    try checkNetwork(state, block);
    const start = "the block of slot {d} has the parent 0x{x}, but the state's latest block is " ++
        "0x{x}, of slot {d}. ";
    const facts = .{ block.message.read(u64, "slot"), &parent, &expected, latest.slot };
    if (remembers(state, parent)) {
        const message = start ++ "Its parent is an earlier one, so it is of another branch.";
        return fail(error.ParentMismatch, message, facts);
    }
    const message = start ++ "There is a gap of missing blocks, or it is of another chain.";
    return fail(error.ParentMismatch, message, facts);
}

fn remembers(state: *const State, block_root: Chunk) bool {
    const roots = state.list(Chunk, .block_roots);
    for (0..roots.runCount()) |run| for (roots.run(run).items) |*root| {
        if (std.mem.eql(u8, root, &block_root)) return true;
    };
    return false;
}

/// A block names no network, but its proposer's signature holds on only one. It passes where that
/// cannot tell: unsigned, or by a validator who may have joined since.
pub fn checkNetwork(state: *const State, block: Block) error{NetworkMismatch}!void {
    const signature = block.signature orelse return;
    const slot = block.message.read(u64, "slot");
    const index = block.message.read(u64, "proposer_index");
    if (index >= state.validators().count()) return;
    const domain = proposerDomain(state, slot / state.preset().slots_per_epoch) orelse return;
    const pubkey = &(state.validators().get(index) catch unreachable).pubkey;
    if (bls.verify(pubkey, hash.pair(&block.message.root(), &domain), &signature)) return;
    const message = "the block of slot {d} does not follow the state, and is not signed by " ++
        "validator {d} of the state's network. It is of another network, or damaged.";
    return fail(error.NetworkMismatch, message, .{ slot, index });
}

fn proposerDomain(state: *const State, epoch: u64) ?Chunk {
    const config = if (state.config) |*config| config else return null;
    const versions = state.value(accessors.Versions, .fork);
    var version: ?[4]u8 = versions.current;
    // The state knows its own fork. For any time before or after it, the schedule does.
    for (config.fork_epochs, config.fork_versions) |start, scheduled| {
        const is_other = start > state.epoch() or epoch < versions.epoch;
        if (start <= epoch and is_other) version = scheduled;
    }
    const genesis = state.value(Chunk, .genesis_validators_root);
    return accessors.computeDomain(.beacon_proposer, version orelse return null, &genesis);
}

/// The block's message as a value of the state's own fork and preset.
pub fn conform(state: *const State, block: Block) !Value {
    const schema = BlockSchema.of(state.preset().name, state.fork());
    const is_blinded = block.message.get("body").find("execution_payload_header") != null;
    if (if (is_blinded) schema.blinded_block else schema.block) |t| {
        const message: Value = .{ .type = t, .bytes = block.message.bytes };
        if (t == block.message.type) return message;
        if (ssz.validate(message)) return message else |failure| _ = diagnostic.take(failure);
    }
    const message = "at slot {d} the chain is in {t}, on the {t} preset, but the block has the " ++
        "layout of another fork or preset.";
    return fail(error.ForkMismatch, message, .{ state.slot(), state.fork(), state.preset().name });
}
