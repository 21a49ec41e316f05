//! Hashing and proof checking that need no state.

const std = @import("std");
const Allocator = std.mem.Allocator;
const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const ssz = @import("../ssz/ssz.zig");

pub const properties = .{
    makeNapiPropertyDescriptor(@This(), .function, "verifyProof"),
    makeNapiPropertyDescriptor(@This(), .function, "verifyMultiProof"),
    makeNapiPropertyDescriptor(@This(), .function, "verifyCompactMultiProof"),
    makeNapiPropertyDescriptor(@This(), .function, "computeDescriptor"),
    makeNapiPropertyDescriptor(@This(), .function, "descriptorGindices"),
    makeNapiPropertyDescriptor(@This(), .function, "hashPair"),
    makeNapiPropertyDescriptor(@This(), .function, "hashKernelName"),
    makeNapiPropertyDescriptor(@This(), .function, "runHashKernel"),
};

pub fn verifyProof(root: Chunk, leaf: Chunk, gindex: u256, witnesses: []const Chunk) bool {
    return ssz.proof.verify(&root, &leaf, gindex, witnesses);
}

pub fn verifyMultiProof(
    arena: Allocator,
    root: Chunk,
    leaves: []const Chunk,
    gindices: []const u256,
    witnesses: []const Chunk,
) !bool {
    return ssz.multiproof.verify(arena, root, leaves, gindices, witnesses);
}

pub fn verifyCompactMultiProof(
    arena: Allocator,
    root: Chunk,
    leaves: []const Chunk,
    descriptor: []const u8,
) !bool {
    const frontier = try ssz.descriptor.decode(arena, descriptor);
    return ssz.multiproof.verifyFrontier(root, frontier, leaves, .empty);
}

pub fn computeDescriptor(arena: Allocator, gindices: []const u256) ![]const u8 {
    return ssz.descriptor.encode(arena, try ssz.multiproof.frontierOf(arena, gindices));
}

pub fn descriptorGindices(arena: Allocator, descriptor: []const u8) ![]const u256 {
    return ssz.descriptor.decode(arena, descriptor);
}

pub fn hashPair(left: Chunk, right: Chunk) Chunk {
    return hash.pair(&left, &right);
}

pub fn hashKernelName() napi.String {
    return .{ .bytes = hash.kernelName() };
}

/// Hashes `pair_count` pairs that stay in the L1 cache: the floor under any tree's time.
pub fn runHashKernel(pair_count: u32) void {
    var chunks: [2 * 384]Chunk = @splat(@splat(0));
    var left: usize = pair_count;
    while (left > 0) {
        const count: usize = @min(left, chunks.len / 2);
        hash.pairs(chunks[0..count], chunks[0 .. 2 * count]);
        left -= count;
    }
}
