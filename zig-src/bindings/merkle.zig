//! Hashing and proof checking that need no state.

const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const ssz = @import("../ssz/ssz.zig");

pub const properties = .{
    makeNapiPropertyDescriptor(@This(), .function, "verifyProof"),
    makeNapiPropertyDescriptor(@This(), .function, "hashKernelName"),
    makeNapiPropertyDescriptor(@This(), .function, "runHashKernel"),
};

pub fn verifyProof(root: Chunk, leaf: Chunk, gindex: u256, witnesses: []const Chunk) bool {
    return ssz.proof.verify(&root, &leaf, gindex, witnesses);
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
