//! Cached upper levels of Merkle trees. A page keeps a `Heap` over its leaves; a column keeps a
//! `Crown` over its pages, and a record one over its fields.

const std = @import("std");
const Allocator = std.mem.Allocator;
const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const tree = @import("tree.zig");
const Subtree = tree.Subtree;
const Type = @import("types.zig").Type;

/// Every node of one binary tree from height `base` up, at its generalized index. Index 0 is free.
pub const Heap = struct {
    nodes: []Chunk,
    base: u8,

    pub fn bottom(heap: Heap) []Chunk {
        return heap.nodes[heap.nodes.len / 2 ..];
    }

    /// Hashes upward from the first `count` nodes of `bottom`. The rest are zero trees.
    pub fn fill(heap: Heap, count: usize) void {
        var row = heap.bottom();
        var used = count;
        var height = heap.base;
        while (true) : (height += 1) {
            @memset(row[used..], hash.zero(height).*);
            if (row.len == 1) return;
            const above = heap.nodes[row.len / 2 .. row.len];
            used = (used + 1) / 2;
            hash.pairs(above[0..used], row[0 .. 2 * used]);
            row = above;
        }
    }

    /// The node over `2^depth` leaves from `first`, or null if it lies below the cached levels.
    /// Above the heap's own root, the tree goes on with nothing but zeros to the right.
    pub fn node(heap: Heap, first: u64, depth: u8) ?Chunk {
        if (depth < heap.base) return null;
        const top = heap.base + @ctz(heap.nodes.len) - 1;
        if (depth <= top) return heap.nodes[tree.width(top - depth) + (first >> @intCast(depth))];
        var result = heap.nodes[1];
        for (top..depth) |height| result = hash.pair(&result, hash.zero(height));
        return result;
    }

    /// The siblings on the way up from `leaf`, from height `base` until `output` is full.
    pub fn witnesses(heap: Heap, leaf: u64, output: []Chunk) void {
        var index = heap.nodes.len / 2 + (leaf >> @intCast(heap.base));
        for (output, heap.base..) |*witness, height| {
            witness.* = if (index > 1) heap.nodes[index ^ 1] else hash.zero(height).*;
            index /= 2;
        }
    }
};

/// A heap for each subtree of a value.
pub const Crown = struct {
    type: *const Type,
    leaf_count: u64,
    base_max: u8,
    nodes: []Chunk,
    /// Where each subtree's heap starts in `nodes`.
    starts: [tree.subtree_count_max + 1]u32,

    /// Each bottom node covers `2^base_max` leaves, or a whole subtree where that is smaller.
    pub fn init(gpa: Allocator, t: *const Type, leaf_count: u64, base_max: u8) !Crown {
        var crown: Crown = .{
            .type = t,
            .leaf_count = leaf_count,
            .base_max = base_max,
            .nodes = &.{},
            .starts = @splat(0),
        };
        const subtree_count = tree.subtreeCount(t, leaf_count);
        for (0..subtree_count) |index| {
            const row = std.math.ceilPowerOfTwoAssert(u32, crown.bottomCount(@intCast(index)));
            crown.starts[index + 1] = crown.starts[index] + 2 * row;
        }
        crown.nodes = try gpa.alloc(Chunk, crown.starts[subtree_count]);
        return crown;
    }

    pub fn deinit(crown: *Crown, gpa: Allocator) void {
        gpa.free(crown.nodes);
    }

    /// Hashes upward from the `root()` of each of `parts`, which are the bottom nodes in order.
    pub fn fill(crown: *Crown, parts: anytype) void {
        var done: usize = 0;
        for (0..tree.subtreeCount(crown.type, crown.leaf_count)) |index| {
            const subtree_heap = crown.heap(@intCast(index));
            const count = crown.bottomCount(@intCast(index));
            for (subtree_heap.bottom()[0..count], parts[done..][0..count]) |*target, part| {
                target.* = part.root();
            }
            subtree_heap.fill(count);
            done += count;
        }
        std.debug.assert(done == parts.len);
    }

    /// Like `Heap.node`, for any subtree.
    pub fn node(crown: *const Crown, first: u64, depth: u8) ?Chunk {
        if (first >= crown.leaf_count) return hash.zero(depth).*;
        const index = Subtree.indexOf(crown.type, first);
        return crown.heap(index).node(first - Subtree.at(crown.type, index).first, depth);
    }

    /// Like `Heap.witnesses`, in the subtree of `leaf`.
    pub fn witnesses(crown: *const Crown, leaf: u64, output: []Chunk) void {
        const index = Subtree.indexOf(crown.type, leaf);
        crown.heap(index).witnesses(leaf - Subtree.at(crown.type, index).first, output);
    }

    fn heap(crown: *const Crown, index: u8) Heap {
        return .{
            .nodes = crown.nodes[crown.starts[index]..crown.starts[index + 1]],
            .base = @min(crown.base_max, Subtree.at(crown.type, index).depth),
        };
    }

    fn bottomCount(crown: *const Crown, index: u8) u32 {
        const share = Subtree.at(crown.type, index).share(crown.leaf_count);
        return @intCast(((share - 1) >> @intCast(crown.base_max)) + 1);
    }
};
