//! Type descriptors. They are built at compile time and walked at run time, so one set of routines
//! serves every schema and a new schema costs no code.

const std = @import("std");
const assert = std.debug.assert;
const Chunk = @import("../hash/hash.zig").Chunk;

pub const chunk_size = @sizeOf(Chunk);
pub const offset_size = @sizeOf(u32);
/// Offsets have 32 bits, so no value is larger.
pub const size_max = std.math.maxInt(u32);

pub const Type = struct {
    kind: Kind,
    /// The whole size of a fixed type, and the fixed part of a variable container or vector.
    size: u32 = 0,
    variable: bool = false,
    /// The leaves hang in subtrees of 1, 4, 16, ... and not in one tree of `depth`.
    progressive: bool = false,
    /// Some bytes of the right size are no value of this type, so validation has to look inside.
    constrained: bool = false,
    depth: u8 = 0,
    /// The length of a vector, or the limit of a list.
    length: u64 = 0,
    element: *const Type = undefined,
    fields: []const Field = &.{},
    /// Hashes many adjacent values faster than the general routine can.
    kernel: ?*const fn (roots: []Chunk, bytes: []const u8) void = null,

    pub const Kind = enum { uint, byte, boolean, vector, list, bitvector, bitlist, container };

    pub const Field = struct {
        name: []const u8,
        type: *const Type,
        /// Where the field, or its offset, stands in the fixed part.
        position: u32,
    };

    /// Whether both have the same values, laid out and hashed alike.
    pub fn eql(t: *const Type, other: *const Type) bool {
        if (t == other) return true;
        if (t.kind != other.kind or t.progressive != other.progressive) return false;
        if (t.size != other.size or t.length != other.length) return false;
        if (t.kind == .vector or t.kind == .list) return t.element.eql(other.element);
        for (t.fields, other.fields) |field, twin| {
            if (!std.mem.eql(u8, field.name, twin.name) or !field.type.eql(twin.type)) return false;
        }
        return true;
    }

    /// The position of a container's field.
    pub fn fieldIndex(t: *const Type, name: []const u8) ?usize {
        for (t.fields, 0..) |field, index| if (std.mem.eql(u8, field.name, name)) return index;
        return null;
    }

    /// Of a field that the container is known to have.
    pub fn fieldType(t: *const Type, name: []const u8) *const Type {
        return t.fields[t.fieldIndex(name).?].type;
    }

    pub fn isBasic(t: *const Type) bool {
        return t.kind == .uint or t.kind == .byte or t.kind == .boolean;
    }

    /// Whether the leaves are the value's own bytes, rather than roots of its parts.
    pub fn isPacked(t: *const Type) bool {
        return switch (t.kind) {
            .vector, .list => t.element.isBasic(),
            .container => false,
            else => true,
        };
    }

    pub fn hasLength(t: *const Type) bool {
        return t.kind == .list or t.kind == .bitlist;
    }

    /// Whether the root's right child is the length, or the bits of the active fields.
    pub fn hasMixIn(t: *const Type) bool {
        return t.hasLength() or t.progressive;
    }

    /// How many elements, bits or fields share one leaf.
    pub fn itemsPerLeaf(t: *const Type) u32 {
        return switch (t.kind) {
            .bitvector, .bitlist => chunk_size * 8,
            .vector, .list => if (t.element.isBasic()) chunk_size / t.element.size else 1,
            else => 1,
        };
    }

    /// The room that a value takes in its parent's fixed part.
    pub fn slotSize(t: *const Type) u32 {
        return if (t.variable) offset_size else t.size;
    }
};

pub const boolean: *const Type = &.{ .kind = .boolean, .size = 1, .constrained = true };
/// The same bytes as `uint8`, but shown as hex.
pub const byte: *const Type = &.{ .kind = .byte, .size = 1 };
pub const uint8: *const Type = &.{ .kind = .uint, .size = 1 };
pub const uint64: *const Type = &.{ .kind = .uint, .size = 8 };
pub const uint256: *const Type = &.{ .kind = .uint, .size = 32 };

pub fn vector(comptime element: *const Type, comptime length: u32) *const Type {
    comptime assert(length > 0);
    return comptime withDepth(.{
        .kind = .vector,
        .size = element.slotSize() * length,
        .variable = element.variable,
        .constrained = element.constrained,
        .length = length,
        .element = element,
    });
}

pub fn list(comptime element: *const Type, comptime limit: u64) *const Type {
    return comptime withDepth(.{
        .kind = .list,
        .variable = true,
        .constrained = true,
        .length = limit,
        .element = element,
    });
}

pub fn progressiveList(comptime element: *const Type) *const Type {
    return comptime progressive(list(element, size_max));
}

pub fn bitvector(comptime length: u32) *const Type {
    return comptime withDepth(.{
        .kind = .bitvector,
        .size = (length + 7) / 8,
        .constrained = length % 8 != 0,
        .length = length,
    });
}

pub fn bitlist(comptime limit: u64) *const Type {
    return comptime withDepth(.{
        .kind = .bitlist,
        .variable = true,
        .constrained = true,
        .length = limit,
    });
}

pub fn progressiveBitlist() *const Type {
    return comptime progressive(bitlist(8 * size_max));
}

/// Takes `.{ .name = type, ... }`. A field whose type is null is left out, so that one table can
/// describe every version of a container.
pub fn container(comptime members: anytype) *const Type {
    return comptime built: {
        @setEvalBranchQuota(100_000);
        var result: Type = .{ .kind = .container };
        for (std.meta.fieldNames(@TypeOf(members))) |name| {
            const member = @as(?*const Type, @field(members, name)) orelse continue;
            const field: Type.Field = .{ .name = name, .type = member, .position = result.size };
            result.fields = result.fields ++ .{field};
            result.size += member.slotSize();
            result.variable = result.variable or member.variable;
            result.constrained = result.constrained or member.constrained;
        }
        result.length = result.fields.len;
        break :built withDepth(result);
    };
}

/// The progressive form of a list or a container. Every field of the container is active.
pub fn progressive(comptime plain: *const Type) *const Type {
    return comptime built: {
        assert(plain.hasLength() or plain.fields.len <= 256);
        var result = plain.*;
        result.progressive = true;
        break :built freeze(result);
    };
}

pub fn withKernel(comptime plain: *const Type, comptime kernel: anytype) *const Type {
    return comptime built: {
        assert(!plain.variable);
        var result = plain.*;
        result.kernel = kernel;
        break :built freeze(result);
    };
}

fn withDepth(comptime draft: Type) *const Type {
    var result = draft;
    const leaf_limit = std.math.divCeil(u64, draft.length, draft.itemsPerLeaf()) catch unreachable;
    result.depth = std.math.log2_int_ceil(u64, leaf_limit);
    return freeze(result);
}

fn freeze(comptime draft: Type) *const Type {
    return &draft;
}

test "a container lays out its fixed part and skips absent fields" {
    const t = container(.{ .a = uint64, .gone = null, .b = list(uint8, 9), .c = boolean });
    try std.testing.expectEqual(13, t.size);
    try std.testing.expectEqual(12, t.fields[2].position);
    try std.testing.expectEqual(2, t.depth);
    try std.testing.expect(t.variable);
}

test "depth counts chunks, not elements" {
    try std.testing.expectEqual(38, list(uint64, 1 << 40).depth);
    try std.testing.expectEqual(1, vector(byte, 48).depth);
    try std.testing.expectEqual(3, bitlist(2048).depth);
    try std.testing.expectEqual(0, bitvector(4).depth);
}
