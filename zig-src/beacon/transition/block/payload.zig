//! The execution payload of Bellatrix to Fulu. Whether its transactions are valid and its blobs
//! available is the caller's word.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/deneb/beacon-chain.md

const std = @import("std");
const hash = @import("../../../hash/hash.zig");
const Chunk = hash.Chunk;
const ssz = @import("../../../ssz/ssz.zig");
const Value = ssz.Value;
const accessors = @import("../../accessors.zig");
const BlockSchema = @import("../../block_schema.zig").BlockSchema;
const State = @import("../../state.zig").State;
const math = @import("../math.zig");
const BlockContext = @import("context.zig").BlockContext;
const expectHash = @import("place.zig").expectHash;
const expectNumber = @import("place.zig").expectNumber;
const reject = @import("place.zig").reject;

pub fn processExecutionPayload(context: *BlockContext, body: Value) !void {
    const state = context.state;
    const new = try headerOf(context, body);
    const latest = state.column(.latest_execution_payload_header).whole();
    const is_merged = state.fork() != .bellatrix or !isBlank(latest, null);
    if (!is_merged and isBlank(new, noTransactionsRoot(state))) return;

    if (is_merged) {
        const parent_hash = new.read(Chunk, "parent_hash");
        try expectHash("parent_hash", latest.read(Chunk, "block_hash"), parent_hash);
    }
    const mix = accessors.getRandaoMix(state, state.epoch());
    try expectHash("prev_randao", mix, new.read(Chunk, "prev_randao"));
    try expectNumber("timestamp", try computeTimeAtSlot(context), new.read(u64, "timestamp"));
    if (body.find("blob_kzg_commitments")) |commitments| {
        try checkBlobCount(context, commitments);
        if (!context.checks.blobs_are_available) {
            return reject("the caller says that its blobs are not available.", .{});
        }
    }
    if (!context.checks.payload_is_valid) return reject("the caller says that it is invalid.", .{});
    try state.setBytes(.latest_execution_payload_header, new.bytes);
}

/// A payload has the root of its header, so that its transactions need be hashed only once.
pub fn bodyRoot(context: *BlockContext, body: Value) !Chunk {
    const position = body.type.fieldIndex("execution_payload") orelse return body.root();
    std.debug.assert(!body.type.progressive and body.type.depth == 4);
    var nodes: [16]Chunk = @splat(@splat(0));
    for (nodes[0..body.count()], 0..) |*node, index| {
        node.* = (if (index == position) try headerOf(context, body) else body.child(index)).root();
    }
    inline for (.{ 8, 4, 2, 1 }) |width| hash.pairs(nodes[0..width], nodes[0 .. 2 * width]);
    return nodes[0];
}

fn headerOf(context: *BlockContext, body: Value) !Value {
    if (context.payload_header == null) {
        context.payload_header = body.find("execution_payload_header") orelse
            try toHeader(context, body.get("execution_payload"));
    }
    return context.payload_header.?;
}

pub fn checkBlobCount(context: *const BlockContext, commitments: Value) !void {
    const state = context.state;
    const most = try context.transition.config.getMaxBlobsPerBlock(state.fork(), state.epoch());
    if (commitments.count() <= most) return;
    return reject("expected at most {d} blobs, got {d}.", .{ most, commitments.count() });
}

fn computeTimeAtSlot(context: *const BlockContext) !u64 {
    const duration_ms = try context.transition.config.get(.slot_duration_ms);
    const elapsed_ms = try math.mul(context.state.slot(), duration_ms);
    return math.add(context.state.value(u64, .genesis_time), elapsed_ms / std.time.ms_per_s);
}

/// A header has the payload's fields, with the roots of its two lists in their place.
fn toHeader(context: *const BlockContext, whole: Value) !Value {
    const t = context.state.column(.latest_execution_payload_header).type;
    const extra_data = whole.get("extra_data").bytes;
    const bytes = try context.arena.alloc(u8, t.size + extra_data.len);
    @memcpy(bytes[t.size..], extra_data);
    for (t.fields, 0..) |field, index| {
        const part = whole.child(index);
        const target = bytes[field.position..][0..field.type.slotSize()];
        if (field.type.variable) {
            @memcpy(target, &std.mem.toBytes(t.size));
        } else @memcpy(target, if (part.type.variable) &part.root() else part.bytes);
    }
    return .{ .type = t, .bytes = bytes };
}

/// Whether a header is all zeros, but for a `transactions_root` that may also be `empty_root`.
fn isBlank(candidate: Value, empty_root: ?Chunk) bool {
    for (candidate.type.fields, 0..) |field, index| {
        const bytes = candidate.child(index).bytes;
        if (if (field.type.variable) bytes.len == 0 else std.mem.allEqual(u8, bytes, 0)) continue;
        if (!std.mem.eql(u8, field.name, "transactions_root")) return false;
        if (!std.mem.eql(u8, bytes, &(empty_root orelse return false))) return false;
    }
    return true;
}

fn noTransactionsRoot(state: *const State) Chunk {
    return (Value{ .type = listType(state, "transactions"), .bytes = &.{} }).root();
}

/// Of one of the payload's lists, which a blinded block lacks.
pub fn listType(state: *const State, name: []const u8) *const ssz.Type {
    const block = BlockSchema.of(state.preset().name, state.fork()).block;
    return block.fieldType("body").fieldType("execution_payload").fieldType(name);
}
