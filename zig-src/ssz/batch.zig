//! Hashes many small trees level by level, so that the SHA-256 kernels get full lanes.

const std = @import("std");
const assert = std.debug.assert;
const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const tree = @import("tree.zig");
const Type = @import("types.zig").Type;
const Value = @import("value.zig").Value;

/// 256 chunks are 8 KiB: enough to fill the lanes, and small enough for the stack and the L1 cache.
pub const depth_max = 8;
pub const width_max = 1 << depth_max;

/// Raises the first `count` nodes from height `from` to `to` in place, and returns what is left.
/// An odd node is paired with the zero tree, for which `nodes` needs room.
pub fn reduce(nodes: []Chunk, count: usize, from: u8, to: u8) []Chunk {
    var left = count;
    for (from..to) |height| {
        if (left % 2 == 1) nodes[left] = hash.zero(height).*;
        left = (left + 1) / 2;
        hash.pairs(nodes[0..left], nodes[0 .. 2 * left]);
    }
    return nodes[0..left];
}

/// Raises each node from its own height to `depth`, with nothing but zeros to its right.
pub fn climb(nodes: []Chunk, heights: []const u8, depth: u8) void {
    var pairs: [2 * width_max]Chunk = undefined;
    for (0..depth) |height| {
        var count: usize = 0;
        for (nodes, heights) |node, start| if (start <= height) {
            pairs[2 * count ..][0..2].* = .{ node, hash.zero(height).* };
            count += 1;
        };
        hash.pairs(pairs[0..count], pairs[0 .. 2 * count]);
        count = 0;
        for (nodes, heights) |*node, start| if (start <= height) {
            node.* = pairs[count];
            count += 1;
        };
    }
}

/// The roots of `output.len` values of a fixed type, which start `stride` bytes apart.
pub fn roots(output: []Chunk, t: *const Type, bytes: []const u8, stride: usize) void {
    assert(!t.variable);
    if (t.kernel != null and stride == t.size) {
        return t.kernel.?(output, bytes[0 .. output.len * stride]);
    }
    const flat = t.isPacked() or t.kind == .container;
    if (!flat or t.progressive or t.depth > depth_max) {
        for (output, 0..) |*root, index| root.* = valueAt(t, bytes, index * stride).root();
    } else if (t.isPacked() and t.depth == 0) {
        for (output, 0..) |*root, index| {
            root.* = @splat(0);
            @memcpy(root[0..t.size], bytes[index * stride ..][0..t.size]);
        }
    } else {
        groupedRoots(output, t, bytes, stride);
    }
}

noinline fn groupedRoots(output: []Chunk, t: *const Type, bytes: []const u8, stride: usize) void {
    const width = tree.width(t.depth);
    var scratch: [width_max]Chunk = undefined;
    var done: usize = 0;
    while (done < output.len) {
        const group = output[done..@min(output.len, done + width_max / width)];
        const leaves = scratch[0 .. group.len * width];
        @memset(leaves, @splat(0));
        gather(leaves, group, t, bytes[done * stride ..], stride);
        @memcpy(group, reduce(leaves, leaves.len, 0, t.depth));
        done += group.len;
    }
}

/// Lays the leaves of `spare.len` values side by side.
fn gather(leaves: []Chunk, spare: []Chunk, t: *const Type, bytes: []const u8, stride: usize) void {
    const width = tree.width(t.depth);
    if (t.isPacked()) {
        for (0..spare.len) |index| {
            const target = std.mem.sliceAsBytes(leaves[index * width ..]);
            @memcpy(target[0..t.size], bytes[index * stride ..][0..t.size]);
        }
    }
    for (t.fields, 0..) |field, position| {
        roots(spare, field.type, bytes[field.position..], stride);
        for (spare, 0..) |root, index| leaves[index * width + position] = root;
    }
}

fn valueAt(t: *const Type, bytes: []const u8, start: usize) Value {
    return .{ .type = t, .bytes = bytes[start..][0..t.size] };
}
