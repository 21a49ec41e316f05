//! The shape of a value's Merkle tree, whatever holds its bytes.
//!
//! The leaves hang in subtrees: a single one for most types, and one each of 1, 4, 16, ... leaves
//! down a spine for progressive ones. A `source` below is anything with a `type`, a `count()` and a
//! `subtreeRoot(first, depth)`.

const std = @import("std");
const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const Type = @import("types.zig").Type;

/// Enough for the 2^32 leaves that the largest value could have.
pub const subtree_count_max = 17;

pub const Subtree = struct {
    first: u64,
    depth: u8,

    pub fn at(t: *const Type, index: u8) Subtree {
        if (!t.progressive) return .{ .first = 0, .depth = t.depth };
        return .{ .first = (width(2 * index) - 1) / 3, .depth = 2 * index };
    }

    /// The index of the subtree that holds `leaf`.
    pub fn indexOf(t: *const Type, leaf: u64) u8 {
        return if (t.progressive) std.math.log2_int(u64, 3 * leaf + 1) / 2 else 0;
    }

    /// How many of `leaf_count` leaves fall in this subtree.
    pub fn share(subtree: Subtree, leaf_count: u64) u64 {
        return @min(leaf_count -| subtree.first, width(subtree.depth));
    }
};

pub fn width(depth: u8) u64 {
    return @as(u64, 1) << @intCast(depth);
}

pub fn leafCount(source: anytype) u64 {
    const shift: u6 = @intCast(@ctz(source.type.itemsPerLeaf()));
    return (source.count() + width(shift) - 1) >> shift;
}

/// The number of subtrees that hold a leaf.
pub fn subtreeCount(t: *const Type, leaf_count: u64) u8 {
    return if (leaf_count == 0) 0 else Subtree.indexOf(t, leaf_count - 1) + 1;
}

pub fn root(source: anytype) Chunk {
    const t = source.type;
    const body = if (t.progressive) spineRoot(source, 0) else source.subtreeRoot(0, t.depth);
    return if (t.hasMixIn()) hash.pair(&body, &mixIn(source)) else body;
}

/// The root over the subtrees from `start` on.
pub fn spineRoot(source: anytype, start: u8) Chunk {
    var rest: Chunk = @splat(0);
    var index = subtreeCount(source.type, leafCount(source));
    while (index > start) : (index -= 1) {
        const subtree: Subtree = .at(source.type, index - 1);
        rest = hash.pair(&source.subtreeRoot(subtree.first, subtree.depth), &rest);
    }
    return rest;
}

pub fn mixIn(source: anytype) Chunk {
    const count = source.count();
    const active_fields = ~@as(u256, 0) >> @intCast(256 - std.math.clamp(count, 1, 256));
    var chunk: Chunk = undefined;
    std.mem.writeInt(u256, &chunk, if (source.type.hasLength()) count else active_fields, .little);
    return chunk;
}

/// The generalized index of `leaf`, where `gindex` is that of the value's root.
pub fn leafGindex(t: *const Type, gindex: u128, leaf: u64) u128 {
    var node = if (t.hasMixIn()) 2 * gindex else gindex;
    const index = Subtree.indexOf(t, leaf);
    if (t.progressive) {
        for (0..index) |_| node = 2 * node + 1;
        node *= 2;
    }
    const subtree: Subtree = .at(t, index);
    return node * width(subtree.depth) + (leaf - subtree.first);
}

test "progressive subtrees start at 0, 1, 5, 21, 85" {
    const types = @import("types.zig");
    const t = types.progressiveList(types.uint64);
    for ([_]u64{ 0, 1, 5, 21, 85 }, 0..) |first, index| {
        try std.testing.expectEqual(first, Subtree.at(t, @intCast(index)).first);
        try std.testing.expectEqual(index, Subtree.indexOf(t, first));
        try std.testing.expectEqual(index, subtreeCount(t, first));
    }
    try std.testing.expectEqual(subtree_count_max, subtreeCount(t, types.size_max));
}
