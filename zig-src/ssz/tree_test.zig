//! Compares records, with their pages and caches, against a plain tree of nodes that is built
//! straight from the specification's words with `std.crypto`.

const std = @import("std");
const Allocator = std.mem.Allocator;
const Chunk = @import("../hash/hash.zig").Chunk;
const Buffer = @import("../system/system.zig").Buffer;
const ssz = @import("ssz.zig");
const types = ssz.types;

const Plain = struct {
    root: Chunk,
    children: ?[2]*const Plain = null,

    fn leaf(arena: Allocator, bytes: []const u8) *const Plain {
        const node = arena.create(Plain) catch @panic("out of memory");
        node.* = .{ .root = @splat(0) };
        @memcpy(node.root[0..bytes.len], bytes);
        return node;
    }

    fn join(arena: Allocator, left: *const Plain, right: *const Plain) *const Plain {
        const node = arena.create(Plain) catch @panic("out of memory");
        node.children = .{ left, right };
        std.crypto.hash.sha2.Sha256.hash(&(left.root ++ right.root), &node.root, .{});
        return node;
    }

    fn merkleize(arena: Allocator, leaves: []const *const Plain, limit: usize) *const Plain {
        if (limit == 1) return if (leaves.len == 0) leaf(arena, "") else leaves[0];
        const middle = @min(leaves.len, limit / 2);
        const left = merkleize(arena, leaves[0..middle], limit / 2);
        if (leaves.len == 0) return join(arena, left, left);
        return join(arena, left, merkleize(arena, leaves[middle..], limit / 2));
    }

    fn progressive(arena: Allocator, leaves: []const *const Plain, limit: usize) *const Plain {
        if (leaves.len == 0) return leaf(arena, "");
        const middle = @min(leaves.len, limit);
        const rest = progressive(arena, leaves[middle..], limit * 4);
        return join(arena, merkleize(arena, leaves[0..middle], limit), rest);
    }

    fn of(arena: Allocator, value: ssz.Value) *const Plain {
        const t = value.type;
        const count = if (t.isPacked()) (value.bytes.len + 31) / 32 else value.count();
        const leaves = arena.alloc(*const Plain, count) catch @panic("out of memory");
        for (leaves, 0..) |*node, index| node.* = if (t.isPacked())
            leaf(arena, value.bytes[index * 32 .. @min(value.bytes.len, index * 32 + 32)])
        else
            of(arena, value.child(index));

        const limit = @as(usize, 1) << @intCast(t.depth);
        const body = if (t.progressive)
            progressive(arena, leaves, 1)
        else
            merkleize(arena, leaves, limit);
        if (!t.hasMixIn()) return body;
        const mixed: u64 = if (t.hasLength()) value.count() else std.math.pow(u64, 2, count) - 1;
        return join(arena, body, leaf(arena, std.mem.asBytes(&mixed)));
    }
};

const row = types.container(.{
    .key = types.vector(types.byte, 48),
    .amount = types.uint64,
    .pair = types.vector(types.vector(types.byte, 32), 2),
});

fn Sample(comptime list: *const types.Type, comptime progressive: bool) type {
    return struct {
        const plain = types.container(.{ .tag = types.uint64, .row = row, .items = list });
        const t = if (progressive) types.progressive(plain) else plain;

        fn open(gpa: Allocator, random: std.Random, count: usize) !struct { ssz.Record, *Buffer } {
            const buffer = try Buffer.create(gpa, t.size + count * list.element.size);
            errdefer buffer.release();
            random.bytes(buffer.bytes);
            // Zero pages take a way of their own.
            if (count % 2 == 1) @memset(buffer.bytes[0 .. buffer.bytes.len * 3 / 4], 0);
            std.mem.writeInt(u32, buffer.bytes[t.size - 4 ..][0..4], t.size, .little);
            return .{ try .init(gpa, .{ .type = t, .bytes = buffer.bytes }, buffer), buffer };
        }

        fn check(gpa: Allocator, count: usize) !void {
            var prng: std.Random.DefaultPrng = .init(count);
            var record, const buffer = try open(gpa, prng.random(), count);
            defer buffer.release();
            defer record.deinit(gpa);
            var arena: std.heap.ArenaAllocator = .init(std.testing.allocator);
            defer arena.deinit();

            const value: ssz.Value = .{ .type = t, .bytes = buffer.bytes };
            const expected = Plain.of(arena.allocator(), value);
            try std.testing.expectEqual(expected.root, value.root());
            try std.testing.expectEqual(expected.root, record.hash(2));
            for (0..40) |_| try checkRandomWalk(&record, expected, prng.random());

            const output = try arena.allocator().alloc(u8, record.size());
            record.serialize(output);
            try std.testing.expectEqualSlices(u8, buffer.bytes, output);
        }
    };
}

fn checkRandomWalk(record: *const ssz.Record, top: *const Plain, random: std.Random) !void {
    var output: [1 + ssz.proof.witness_count_max]Chunk = undefined;
    var node = top;
    var gindex: u256 = 1;
    while (true) {
        const proof = try ssz.proof.prove(record, gindex, &output);
        try std.testing.expectEqual(node.root, proof[0]);
        try std.testing.expectEqual(node.root, try ssz.proof.nodeRoot(record, gindex));
        try std.testing.expect(ssz.proof.verify(&top.root, &proof[0], gindex, proof[1..]));
        const children = node.children orelse break;
        const turn = random.int(u1);
        node = children[turn];
        gindex = 2 * gindex + turn;
    }
    try std.testing.expectError(error.InvalidGindex, ssz.proof.prove(record, 2 * gindex, &output));
}

test "lists of every length around page and subtree boundaries" {
    const gpa = std.testing.allocator;
    for ([_]usize{ 0, 1, 2, 5, 6, 21, 85, 86, 255, 256, 257, 341, 342, 600, 1366 }) |leaves| {
        try Sample(types.list(row, 2048), false).check(gpa, leaves);
        try Sample(types.progressiveList(row), true).check(gpa, leaves);
        try Sample(types.list(types.uint64, 8192), true).check(gpa, leaves * 4 -| 1);
        try Sample(types.progressiveList(types.uint8), false).check(gpa, leaves * 32);
    }
}

test "a list long enough for several threads" {
    try Sample(types.list(types.uint256, 1 << 40), false).check(std.testing.allocator, 17_000);
}

test "every allocation may fail" {
    const sample = Sample(types.progressiveList(row), true);
    try std.testing.checkAllAllocationFailures(std.testing.allocator, sample.check, .{7});
}
