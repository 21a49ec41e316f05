//! A typed view of serialized bytes that have passed `validate`. It owns and caches nothing.

const std = @import("std");
const assert = std.debug.assert;
const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const batch = @import("batch.zig");
const tree = @import("tree.zig");
const types = @import("types.zig");
const Type = types.Type;

pub const Value = struct {
    type: *const Type,
    bytes: []const u8,

    /// The number of elements, bits or fields.
    pub fn count(value: Value) u64 {
        const t = value.type;
        if (t.isBasic()) return 1;
        if (!t.hasLength()) return t.length;
        if (value.bytes.len == 0) return 0;
        const last = value.bytes.len - 1;
        if (t.kind == .bitlist) return last * 8 + 7 - @clz(value.bytes[last]);
        if (t.element.variable) return value.offsetAt(0) / types.offset_size;
        return value.bytes.len / t.element.size;
    }

    /// A field of a container, or an element of a vector or list.
    pub fn child(value: Value, index: u64) Value {
        if (value.type.kind == .container) return value.field(index);
        const element = value.type.element;
        if (!element.variable) {
            const start = index * element.size;
            return .{ .type = element, .bytes = value.bytes[start..][0..element.size] };
        }
        const position = index * types.offset_size;
        const last = index + 1 == value.count();
        const end = if (last) value.bytes.len else value.offsetAt(position + types.offset_size);
        return .{ .type = element, .bytes = value.bytes[value.offsetAt(position)..end] };
    }

    /// A container's field, if this version of it has one of that name.
    pub fn find(value: Value, name: []const u8) ?Value {
        return value.field(value.type.fieldIndex(name) orelse return null);
    }

    /// A field that the container is known to have.
    pub fn get(value: Value, name: []const u8) Value {
        return value.find(name).?;
    }

    /// A copy of a field of fixed size, as a `T` that is laid out as it is serialized.
    pub fn read(value: Value, comptime T: type, name: []const u8) T {
        return value.get(name).as(T);
    }

    pub fn as(value: Value, comptime T: type) T {
        assert(value.bytes.len == @sizeOf(T));
        return std.mem.bytesToValue(T, value.bytes);
    }

    fn field(value: Value, index: u64) Value {
        const member = value.type.fields[index];
        if (!member.type.variable) {
            const bytes = value.bytes[member.position..][0..member.type.size];
            return .{ .type = member.type, .bytes = bytes };
        }
        const end = for (value.type.fields[index + 1 ..]) |next| {
            if (next.type.variable) break value.offsetAt(next.position);
        } else value.bytes.len;
        return .{ .type = member.type, .bytes = value.bytes[value.offsetAt(member.position)..end] };
    }

    pub fn offsetAt(value: Value, position: u64) usize {
        return std.mem.readInt(u32, value.bytes[position..][0..types.offset_size], .little);
    }

    pub fn bit(value: Value, index: u64) bool {
        return value.bytes[index / 8] >> @intCast(index % 8) & 1 == 1;
    }

    pub fn root(value: Value) Chunk {
        return tree.root(value);
    }

    /// The root over `2^depth` leaves from `first`, where leaves past the end are zero.
    pub fn subtreeRoot(value: Value, first: u64, depth: u8) Chunk {
        const leaf_count = tree.leafCount(value);
        if (first >= leaf_count) return hash.zero(depth).*;
        if (depth <= batch.depth_max) {
            return value.lowRoot(first, @min(leaf_count - first, tree.width(depth)), depth);
        }
        const left = value.subtreeRoot(first, depth - 1);
        return hash.pair(&left, &value.subtreeRoot(first + tree.width(depth - 1), depth - 1));
    }

    /// Kept out of line so that the recursion above does not carry the scratch space.
    noinline fn lowRoot(value: Value, first: u64, leaf_count: usize, depth: u8) Chunk {
        // Proofs come here for a few leaves, where filling the scratch space would cost the most.
        @setRuntimeSafety(false);
        var scratch: [batch.width_max]Chunk = undefined;
        value.leaves(first, scratch[0..leaf_count]);
        return batch.reduce(&scratch, leaf_count, 0, depth)[0];
    }

    /// Fills `output` with the leaves from `first`, all of which exist.
    pub fn leaves(value: Value, first: u64, output: []Chunk) void {
        const t = value.type;
        if (t.isPacked()) return value.packedLeaves(first, output);
        if (t.kind != .container and isSparse(t.element)) return value.sparseRoots(first, output);
        if (t.kind == .container or t.element.variable) {
            for (output, first..) |*leaf, index| leaf.* = value.child(index).root();
        } else {
            batch.roots(output, t.element, value.bytes[first * t.element.size ..], t.element.size);
        }
    }

    /// A list whose limit is far above its usual length, as a transaction's is.
    fn isSparse(t: *const Type) bool {
        return t.kind == .list and !t.progressive and t.depth > batch.depth_max;
    }

    /// Most of such a list's hashes pair a node with a zero tree, each waiting for the last. Here
    /// the elements climb side by side.
    noinline fn sparseRoots(value: Value, first: u64, output: []Chunk) void {
        var heights: [batch.width_max]u8 = undefined;
        for (output, heights[0..output.len], first..) |*node, *height, index| {
            const element = value.child(index);
            height.* = std.math.log2_int_ceil(u64, @max(1, tree.leafCount(element)));
            node.* = element.subtreeRoot(0, height.*);
        }
        batch.climb(output, heights[0..output.len], value.type.element.depth);
        for (output, first..) |*node, index| {
            node.* = hash.pair(node, &tree.mixIn(value.child(index)));
        }
    }

    fn packedLeaves(value: Value, first: u64, output: []Chunk) void {
        const target = std.mem.sliceAsBytes(output);
        const source = value.bytes[first * types.chunk_size ..];
        const size = @min(source.len, target.len);
        assert(size + types.chunk_size > target.len);
        @memcpy(target[0..size], source[0..size]);
        @memset(target[size..], 0);
        if (value.type.kind == .bitlist and size == source.len) {
            // The highest bit marks the length, and is no part of the value.
            target[size - 1] ^= @as(u8, 0x80) >> @intCast(@clz(target[size - 1]));
        }
    }
};
