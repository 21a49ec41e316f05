//! Merkle proofs of one node, by generalized index.
//! https://github.com/ethereum/consensus-specs/blob/master/ssz/merkle-proofs.md

const std = @import("std");
const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const fail = @import("../system/system.zig").diagnostic.fail;
const Node = @import("node.zig").Node;

/// The depth of the largest generalized index, which has 256 bits.
pub const witness_count_max = 255;

/// Writes the node at `gindex` and then its witnesses, lowest first, and returns that much of
/// `output`. `whole` is anything that `Source.of` takes; a record has been hashed.
pub fn prove(whole: anytype, gindex: u256, output: *[1 + witness_count_max]Chunk) ![]Chunk {
    const depth: usize = try depthOf(gindex);
    var node: Node = .{ .source = .of(whole) };
    var height = depth;
    while (true) {
        if (node.columnBranch(gindex, output[0 .. height + 1])) |leaf| {
            height -= node.place.range.depth;
            if (height == 0) break;
            node = leaf;
        }
        if (height == 0) {
            output[0] = node.root();
            break;
        }
        const children = node.children() orelse return belowLeaf(gindex, height);
        const turn: u1 = @truncate(gindex >> @intCast(height - 1));
        output[height] = children[turn ^ 1].root();
        node = children[turn];
        height -= 1;
    }
    return output[0 .. depth + 1];
}

/// The node at `gindex` alone, of what `prove` takes.
pub fn nodeRoot(whole: anytype, gindex: u256) error{InvalidGindex}!Chunk {
    var node: Node = .{ .source = .of(whole) };
    var height = try depthOf(gindex);
    while (height > 0) : (height -= 1) {
        const children = node.children() orelse return belowLeaf(gindex, height);
        node = children[@as(u1, @truncate(gindex >> (height - 1)))];
    }
    return node.root();
}

pub fn depthOf(gindex: u256) error{InvalidGindex}!u8 {
    if (gindex == 0) return fail(error.InvalidGindex, "a gindex starts at 1, but got 0.", .{});
    return std.math.log2_int(u256, gindex);
}

fn belowLeaf(gindex: u256, height: usize) error{InvalidGindex} {
    const message = "gindex {d} is not in the tree: it lies below the leaf at gindex {d}.";
    return fail(error.InvalidGindex, message, .{ gindex, gindex >> @intCast(height) });
}

/// Whether `witnesses` lead from `leaf` at `gindex` to `root`. Their number must match the depth.
pub fn verify(root: *const Chunk, leaf: *const Chunk, gindex: u256, witnesses: []const Chunk) bool {
    if (gindex == 0 or std.math.log2_int(u256, gindex) != witnesses.len) return false;
    var node = leaf.*;
    var position = gindex;
    for (witnesses) |*witness| {
        node = if (position & 1 == 1) hash.pair(witness, &node) else hash.pair(&node, witness);
        position >>= 1;
    }
    return std.mem.eql(u8, &node, root);
}
