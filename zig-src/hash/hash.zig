//! SHA-256 in the shapes that Merkle trees and shuffling need, on the fastest kernel that the CPU
//! runs. Any thread may call any of it, and nothing needs alignment.

const std = @import("std");
const Kernel = @import("kernel.zig");
const message = @import("message.zig");

pub const Chunk = [32]u8;

/// `output[i] = sha256(input[2i] ++ input[2i + 1])`. Both may start at the same address. A hash
/// costs least in multiples of 16, from 32 up.
pub fn pairs(output: []Chunk, input: []const Chunk) void {
    std.debug.assert(input.len == 2 * output.len);
    const blocks: [*]const [64]u8 = @ptrCast(input.ptr);
    Kernel.active().batch(.pair, output, blocks[0..output.len]);
}

pub fn pair(left: *const Chunk, right: *const Chunk) Chunk {
    const block = left.* ++ right.*;
    var parent: Chunk = undefined;
    Kernel.active().narrow.batches.pair(@ptrCast(&parent), @ptrCast(&block), 1);
    return parent;
}

/// `output[i] = sha256(prefix ++ littleEndian(first + i))`. A message is at most 55 bytes, and the
/// last counter must fit `Counter`.
pub fn singleBlocks(
    output: []Chunk,
    prefix: []const u8,
    comptime Counter: type,
    first: Counter,
) void {
    message.counted(.active(), output, prefix, Counter, first);
}

pub fn sha256(bytes: []const u8) Chunk {
    return message.digest(.active(), bytes);
}

/// The root of a tree of `2^depth` zero chunks, for a depth of 0 to 64.
pub fn zero(depth: usize) *const Chunk {
    return &@import("zero_roots.zig").roots[depth];
}

/// `avx512`, `sha_ni`, `avx2`, `armv8` or `portable`. The environment variable CRESSET_HASH_KERNEL
/// forces one; a name that the CPU cannot run gets a warning and the fastest.
pub fn kernelName() []const u8 {
    return Kernel.active().name;
}

test {
    _ = @import("hash_test.zig");
}
