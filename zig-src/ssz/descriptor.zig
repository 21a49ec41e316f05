//! The descriptor of a compact multiproof, as Lodestar's API takes it: the shape of a pruned tree
//! in pre-order, 0 for a branch and 1 for a leaf, highest bit first, padded to a byte with zeros.

const std = @import("std");
const Allocator = std.mem.Allocator;
const fail = @import("../system/system.zig").diagnostic.fail;
const multiproof = @import("multiproof.zig");
const depth_max = @import("proof.zig").witness_count_max;

/// A tree of n leaves takes 2n - 1 bits.
pub const size_max = multiproof.node_count_max / 4;

/// Takes what `multiproof.frontierOf` returns.
pub fn encode(gpa: Allocator, frontier: []const u256) ![]u8 {
    const bytes = try gpa.alloc(u8, (2 * frontier.len + 6) / 8);
    @memset(bytes, 0);
    var position: usize = 0;
    for (frontier) |gindex| {
        // The branches not yet written are the left turns with which the way to this leaf ends.
        position += @ctz(gindex);
        bytes[position / 8] |= mask(position);
        position += 1;
    }
    return bytes;
}

/// The generalized indices of the leaves, from left to right.
pub fn decode(gpa: Allocator, bytes: []const u8) ![]u256 {
    if (bytes.len == 0 or bytes.len > size_max) {
        const message = "a descriptor has 1 to {d} bytes, but got {d}.";
        return fail(error.InvalidDescriptor, message, .{ size_max, bytes.len });
    }
    var frontier: std.ArrayList(u256) = try .initCapacity(gpa, 4 * bytes.len);
    defer frontier.deinit(gpa);

    var gindex: u256 = 1;
    for (0..8 * bytes.len) |position| {
        if (bytes[position / 8] & mask(position) == 0) {
            if (gindex >> depth_max == 1) {
                const message = "a descriptor has at most {d} levels, but bit {d} goes deeper.";
                return fail(error.InvalidDescriptor, message, .{ depth_max, position });
            }
            gindex *= 2;
            continue;
        }
        frontier.appendAssumeCapacity(gindex);
        while (gindex & 1 == 1) gindex >>= 1;
        if (gindex == 0) {
            try checkEnd(bytes, position);
            return frontier.toOwnedSlice(gpa);
        }
        gindex += 1;
    }
    const message = "the descriptor ends early: it says nothing of gindex {d}.";
    return fail(error.InvalidDescriptor, message, .{gindex});
}

fn checkEnd(bytes: []const u8, last: usize) error{InvalidDescriptor}!void {
    if (last / 8 == bytes.len - 1 and bytes[last / 8] & (mask(last) - 1) == 0) return;
    const message = "the descriptor's tree is complete at bit {d}: expected only zeros to the " ++
        "end of that byte, but more follows.";
    return fail(error.InvalidDescriptor, message, .{last});
}

fn mask(position: usize) u8 {
    return @as(u8, 0x80) >> @intCast(position % 8);
}

test "every descriptor of two bytes is refused, or is the only spelling of its tree" {
    var accepted: usize = 0;
    for (0..1 << 16) |number| {
        var memory: [1024]u8 = undefined;
        var fixed: std.heap.FixedBufferAllocator = .init(&memory);
        const bytes = std.mem.toBytes(@as(u16, @intCast(number)));
        const frontier = decode(fixed.allocator(), &bytes) catch |err| {
            try std.testing.expectEqual(error.InvalidDescriptor, err);
            continue;
        };
        try std.testing.expectEqualSlices(u8, &bytes, try encode(fixed.allocator(), frontier));
        accepted += 1;
    }
    // The Catalan numbers count the trees of five to eight leaves.
    try std.testing.expectEqual(14 + 42 + 132 + 429, accepted);
}
