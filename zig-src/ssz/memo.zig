//! The hashes of a plain value, kept so that a proof costs its depth and not the value's size.
//! Only large parts have a memo, and only down to nodes that cover a few hundred bytes.

const std = @import("std");
const Allocator = std.mem.Allocator;
const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const Crown = @import("crown.zig").Crown;
const tree = @import("tree.zig");
const Type = @import("types.zig").Type;
const Value = @import("value.zig").Value;

pub const Memo = struct {
    type: *const Type,
    value: Value,
    /// Among its parent's children.
    index: u64 = 0,
    /// The children that are large, by ascending index.
    children: []const Memo,
    crown: Crown,

    const child_size_min = 2048;
    /// On average. It keeps the hashes smaller than the bytes.
    const node_size_min = 256;

    /// Hashes `value`, which it borrows. All that it allocates is the arena's to free.
    pub fn init(arena: Allocator, value: Value) Allocator.Error!Memo {
        const leaf_count = tree.leafCount(value);
        const leaves_per_node = node_size_min * leaf_count / @max(1, value.bytes.len);
        const base = std.math.log2_int_ceil(u64, @max(1, leaves_per_node));
        var memo: Memo = .{
            .type = value.type,
            .value = value,
            .children = try largeChildren(arena, value),
            .crown = try .init(arena, value.type, leaf_count, base),
        };
        try memo.fill(arena);
        return memo;
    }

    fn largeChildren(arena: Allocator, value: Value) Allocator.Error![]const Memo {
        if (value.type.isPacked()) return &.{};
        var children: std.ArrayList(Memo) = .empty;
        for (0..value.count()) |index| {
            const part = value.child(index);
            if (part.bytes.len < child_size_min) continue;
            var memo: Memo = try .init(arena, part);
            memo.index = index;
            try children.append(arena, memo);
        }
        return children.items;
    }

    const Bottom = struct {
        memo: *const Memo,
        range: tree.Subtree,

        pub fn root(bottom: Bottom) Chunk {
            return bottom.memo.compute(bottom.range.first, bottom.range.depth);
        }
    };

    fn fill(memo: *Memo, arena: Allocator) Allocator.Error!void {
        const t = memo.value.type;
        var bottoms: std.ArrayList(Bottom) = .empty;
        defer bottoms.deinit(arena);
        var first: u64 = 0;
        while (first < memo.crown.leaf_count) {
            const subtree: tree.Subtree = .at(t, tree.Subtree.indexOf(t, first));
            const depth = @min(memo.crown.base_max, subtree.depth);
            const range: tree.Subtree = .{ .first = first, .depth = depth };
            try bottoms.append(arena, .{ .memo = memo, .range = range });
            first += tree.width(depth);
        }
        memo.crown.fill(bottoms.items);
    }

    /// Null where the child is small.
    pub fn find(memo: *const Memo, index: u64) ?*const Memo {
        const next = memo.firstFrom(index) orelse return null;
        return if (next.index == index) next else null;
    }

    fn firstFrom(memo: *const Memo, index: u64) ?*const Memo {
        const position = std.sort.partitionPoint(Memo, memo.children, index, isBefore);
        return if (position < memo.children.len) &memo.children[position] else null;
    }

    fn isBefore(index: u64, child: Memo) bool {
        return child.index < index;
    }

    pub fn count(memo: *const Memo) u64 {
        return memo.value.count();
    }

    pub fn root(memo: *const Memo) Chunk {
        return tree.root(memo);
    }

    pub fn subtreeRoot(memo: *const Memo, first: u64, depth: u8) Chunk {
        return memo.crown.node(first, depth) orelse memo.compute(first, depth);
    }

    fn compute(memo: *const Memo, first: u64, depth: u8) Chunk {
        const large = memo.firstFrom(first) orelse return memo.value.subtreeRoot(first, depth);
        if (large.index >= first + tree.width(depth)) return memo.value.subtreeRoot(first, depth);
        if (depth == 0) return large.root();
        const left = memo.compute(first, depth - 1);
        return hash.pair(&left, &memo.compute(first + tree.width(depth - 1), depth - 1));
    }
};
