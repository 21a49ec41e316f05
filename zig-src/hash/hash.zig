//! SHA-256 in the shapes that Merkle trees and shuffling need.

const std = @import("std");
const assert = std.debug.assert;

pub const Chunk = [32]u8;

/// `output[i] = sha256(input[2i] ++ input[2i + 1])`. Both may start at the same address.
pub fn pairs(output: []Chunk, input: []const Chunk) void {
    assert(input.len == 2 * output.len);
    for (output, 0..) |*parent, i| parent.* = pair(&input[2 * i], &input[2 * i + 1]);
}

pub fn pair(left: *const Chunk, right: *const Chunk) Chunk {
    return sha256(&(left.* ++ right.*));
}

/// `output[i] = sha256(prefix ++ littleEndian(first + i))`, for messages of at most 55 bytes.
pub fn singleBlocks(output: []Chunk, prefix: []const u8, comptime Counter: type, first: Counter) void {
    var message: [55]u8 = undefined;
    @memcpy(message[0..prefix.len], prefix);
    for (output, 0..) |*digest, i| {
        const counter: Counter = @intCast(first + i);
        std.mem.writeInt(Counter, message[prefix.len..][0..@sizeOf(Counter)], counter, .little);
        digest.* = sha256(message[0 .. prefix.len + @sizeOf(Counter)]);
    }
}

pub fn sha256(bytes: []const u8) Chunk {
    var digest: Chunk = undefined;
    std.crypto.hash.sha2.Sha256.hash(bytes, &digest, .{});
    return digest;
}

/// The root of a tree of `2^depth` zero chunks, for a depth of 0 to 64.
pub fn zero(depth: usize) *const Chunk {
    return @ptrCast(&@import("zero_roots.zig").roots[depth]);
}

pub fn kernelName() []const u8 {
    return "portable";
}

test "each zero root is the parent of the one before" {
    var bench: @import("../testing/bench.zig") = .init();
    bench.start();
    for (0..64) |depth| try std.testing.expectEqual(zero(depth + 1).*, pair(zero(depth), zero(depth)));
    bench.report("{d}", .{bench.stop() + bench.parameter("a", 1, 2)});
    var out: [2]Chunk = undefined;
    singleBlocks(&out, "ab", u8, 'b');
    try std.testing.expectEqual(sha256("abc"), out[1]);
}
