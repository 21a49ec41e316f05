//! Validates and hashes SSZ as the specification words it, a value at a time. It shares with ssz/
//! only the schema and the hash of a pair, so it can judge that code.
//! https://github.com/ethereum/consensus-specs/blob/master/ssz/simple-serialize.md

const std = @import("std");
const Allocator = std.mem.Allocator;
const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const Type = @import("../ssz/ssz.zig").Type;

const Error = error{ Invalid, OutOfMemory };

/// Null if `bytes` are no value of `t`.
pub fn root(arena: Allocator, t: *const Type, bytes: []const u8) error{OutOfMemory}!?Chunk {
    return rootOf(arena, t, bytes) catch |cause| switch (cause) {
        error.Invalid => null,
        error.OutOfMemory => error.OutOfMemory,
    };
}

fn rootOf(arena: Allocator, t: *const Type, bytes: []const u8) Error!Chunk {
    try require(t.variable or bytes.len == t.size);
    switch (t.kind) {
        .uint, .byte, .boolean => {
            try require(t.kind != .boolean or bytes[0] <= 1);
            return (try pack(arena, bytes))[0];
        },
        .bitvector => {
            try require(t.length % 8 == 0 or bytes[bytes.len - 1] >> @intCast(t.length % 8) == 0);
            return bodyRoot(t, try pack(arena, bytes), (t.length + 255) / 256);
        },
        .bitlist => return bitlistRoot(arena, t, bytes),
        .vector, .list => return sequenceRoot(arena, t, bytes),
        .container => {
            const types = try arena.alloc(*const Type, t.fields.len);
            for (types, t.fields) |*each, field| each.* = field.type;
            const body = bodyRoot(t, try partRoots(arena, types, bytes), types.len);
            if (!t.progressive) return body;
            return mixIn(body, @intCast((@as(u257, 1) << @intCast(types.len)) - 1));
        },
    }
}

fn bitlistRoot(arena: Allocator, t: *const Type, bytes: []const u8) Error!Chunk {
    try require(bytes.len > 0 and bytes[bytes.len - 1] != 0);
    const count = 8 * bytes.len - 1 - @clz(bytes[bytes.len - 1]);
    try require(count <= t.length);
    const bits = try arena.dupe(u8, bytes);
    bits[count / 8] ^= @as(u8, 1) << @intCast(count % 8);
    const chunks = try pack(arena, bits[0 .. (count + 7) / 8]);
    return mixIn(bodyRoot(t, chunks, (t.length + 255) / 256), count);
}

fn sequenceRoot(arena: Allocator, t: *const Type, bytes: []const u8) Error!Chunk {
    const element = t.element;
    const count = if (!element.variable)
        bytes.len / element.size
    else if (bytes.len == 0) 0 else try offsetAt(bytes, 0) / 4;
    try require(if (t.kind == .list) count <= t.length else count == t.length);
    const body = if (element.isBasic()) packed_root: {
        try require(count * element.size == bytes.len);
        if (element.kind == .boolean) for (bytes) |byte| try require(byte <= 1);
        const limit = (t.length * element.size + 31) / 32;
        break :packed_root bodyRoot(t, try pack(arena, bytes), limit);
    } else composite_root: {
        const types = try arena.alloc(*const Type, count);
        @memset(types, element);
        break :composite_root bodyRoot(t, try partRoots(arena, types, bytes), t.length);
    };
    return if (t.kind == .list) mixIn(body, count) else body;
}

/// The parts must use up `bytes`, with no gap: the fixed ones and the offsets, then the others.
fn partRoots(arena: Allocator, types: []const *const Type, bytes: []const u8) Error![]Chunk {
    var position: usize = 0;
    for (types) |t| position += if (t.variable) 4 else t.size;
    const fixed_size = position;
    try require(fixed_size <= bytes.len);

    const roots = try arena.alloc(Chunk, types.len);
    var end = bytes.len;
    for (1..types.len + 1) |back| {
        const t = types[types.len - back];
        position -= if (t.variable) 4 else t.size;
        const part = if (t.variable) variable: {
            const start = try offsetAt(bytes, position);
            try require(start <= end);
            defer end = start;
            break :variable bytes[start..end];
        } else bytes[position..][0..t.size];
        roots[types.len - back] = try rootOf(arena, t, part);
    }
    try require(end == fixed_size);
    return roots;
}

fn offsetAt(bytes: []const u8, position: usize) Error!usize {
    try require(position + 4 <= bytes.len);
    const offset = std.mem.readInt(u32, bytes[position..][0..4], .little);
    try require(offset <= bytes.len);
    return offset;
}

fn pack(arena: Allocator, bytes: []const u8) Error![]Chunk {
    const chunks = try arena.alloc(Chunk, (bytes.len + 31) / 32);
    @memset(chunks, @splat(0));
    @memcpy(std.mem.sliceAsBytes(chunks)[0..bytes.len], bytes);
    return chunks;
}

fn bodyRoot(t: *const Type, chunks: []Chunk, limit: u64) Chunk {
    return if (t.progressive) merkleizeProgressive(chunks, 1) else merkleize(chunks, limit);
}

fn merkleizeProgressive(chunks: []Chunk, leaf_count: u64) Chunk {
    if (chunks.len == 0) return @splat(0);
    const split = @min(chunks.len, leaf_count);
    const rest = merkleizeProgressive(chunks[split..], 4 * leaf_count);
    return hash.pair(&merkleize(chunks[0..split], leaf_count), &rest);
}

/// Overwrites `chunks`.
fn merkleize(chunks: []Chunk, limit: u64) Chunk {
    var level = chunks;
    var padding: Chunk = @splat(0);
    for (0..std.math.log2_int_ceil(u64, limit)) |_| {
        const parents = level[0 .. (level.len + 1) / 2];
        for (parents, 0..) |*parent, index| {
            const left = level[2 * index];
            const right = if (2 * index + 1 < level.len) level[2 * index + 1] else padding;
            parent.* = hash.pair(&left, &right);
        }
        level = parents;
        const below = padding;
        padding = hash.pair(&below, &below);
    }
    return if (level.len == 0) padding else level[0];
}

fn mixIn(body: Chunk, number: u256) Chunk {
    return hash.pair(&body, &std.mem.toBytes(number));
}

fn require(holds: bool) error{Invalid}!void {
    if (!holds) return error.Invalid;
}
