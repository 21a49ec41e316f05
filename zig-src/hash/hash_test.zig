//! Every kernel that this CPU runs, against `std.crypto`, and their benchmarks.

const std = @import("std");
const builtin = @import("builtin");
const testing = std.testing;
const Bench = @import("../testing/bench.zig");
const Kernel = @import("kernel.zig");
const cpu = @import("cpu.zig");
const hash = @import("hash.zig");
const message = @import("message.zig");
const Chunk = hash.Chunk;

/// Past two of the widest groups, so that every mix of groups and tails occurs.
const count_max = 130;

fn forEachKernel(check: fn (*const Kernel) anyerror!void) !void {
    const features = cpu.detect();
    for (Kernel.all) |*kernel| {
        errdefer std.debug.print("in the kernel {s}\n", .{kernel.name});
        if (kernel.needs.subsetOf(features)) try check(kernel);
    }
}

fn reference(bytes: []const u8) Chunk {
    var digest: Chunk = undefined;
    std.crypto.hash.sha2.Sha256.hash(bytes, &digest, .{});
    return digest;
}

fn noise(comptime size: usize) [size]u8 {
    var bytes: [size]u8 = undefined;
    var generator: std.Random.DefaultPrng = .init(testing.random_seed);
    generator.fill(&bytes);
    return bytes;
}

test "hash: every count of pairs, unaligned, apart and in place" {
    try forEachKernel(checkPairs);
}

fn checkPairs(kernel: *const Kernel) !void {
    const blocks: [count_max][64]u8 = @bitCast(noise(64 * count_max));
    var expected: [count_max]Chunk = undefined;
    for (&expected, &blocks) |*digest, *block| digest.* = reference(block);

    for (0..count_max) |count| {
        var buffer: [64 * (count_max + 1)]u8 align(64) = undefined;
        const input: *[count_max][64]u8 = @ptrCast(buffer[count % 64 ..].ptr);
        input.* = blocks;

        var apart: [count_max]Chunk = @splat(@splat(0));
        kernel.batch(.pair, apart[0..count], input[0..count]);
        try testing.expectEqualSlices(Chunk, expected[0..count], apart[0..count]);
        try testing.expect(std.mem.allEqual(u8, @ptrCast(apart[count..]), 0));

        const in_place: []Chunk = @ptrCast(input);
        kernel.batch(.pair, in_place[0..count], input[0..count]);
        try testing.expectEqualSlices(Chunk, expected[0..count], in_place[0..count]);
        const after = std.mem.asBytes(&blocks)[32 * count ..];
        try testing.expectEqualSlices(u8, after, @ptrCast(in_place[count..]));
    }
}

test "hash: every count of counted messages, and every prefix size" {
    try forEachKernel(checkCounted);
}

fn checkCounted(kernel: *const Kernel) !void {
    for (0..count_max) |count| {
        var bytes = noise(55);
        const prefix = bytes[0 .. count % 52];
        const first = 0x00ff_fff0;
        var output: [count_max]Chunk = undefined;
        message.counted(kernel, output[0..count], prefix, u32, first);
        for (output[0..count], first..) |digest, counter| {
            std.mem.writeInt(u32, bytes[prefix.len..][0..4], @intCast(counter), .little);
            try testing.expectEqual(reference(bytes[0 .. prefix.len + 4]), digest);
        }
    }
}

test "hash: a counter reaches its type's last value" {
    var output: [256]Chunk = undefined;
    hash.singleBlocks(&output, "seed", u8, 0);
    try testing.expectEqual(reference("seed\xff"), output[255]);
}

test "hash: messages of 0 to 200 bytes" {
    try forEachKernel(checkSizes);
}

fn checkSizes(kernel: *const Kernel) !void {
    const bytes = noise(201);
    for (0..bytes.len) |size| {
        const text = bytes[bytes.len - size ..];
        try testing.expectEqual(reference(text), message.digest(kernel, text));
    }
}

test "hash: a tree of four chunks" {
    var chunks: [4]Chunk = @bitCast(noise(128));
    const left = reference(&(chunks[0] ++ chunks[1]));
    const right = reference(&(chunks[2] ++ chunks[3]));
    hash.pairs(chunks[0..2], &chunks);
    try testing.expectEqual(reference(&(left ++ right)), hash.pair(&chunks[0], &chunks[1]));
    try testing.expectEqual(reference(&(left ++ right)), hash.sha256(@ptrCast(chunks[0..2])));
}

test "hash: zero roots of depth 0 to 64" {
    var root: Chunk = @splat(0);
    for (0..65) |depth| {
        try testing.expectEqual(root, hash.zero(depth).*);
        root = reference(&(root ++ root));
    }
}

test "hash: a kernel is chosen only where it runs" {
    try testing.expectEqualStrings("portable", Kernel.find(.init(.{}), "").?.name);
    try testing.expectEqualStrings("portable", Kernel.find(.initFull(), "Portable").?.name);
    try testing.expectEqual(null, Kernel.find(.initOne(.avx2), "avx512"));
    try testing.expectEqual(null, Kernel.find(.initFull(), "md5"));
    try testing.expectEqual(Kernel.active(), Kernel.find(cpu.detect(), hash.kernelName()));
    if (builtin.cpu.arch == .x86_64) {
        const zen_3: cpu.Features = .initMany(&.{ .avx2, .sha });
        try testing.expectEqualStrings("sha_ni", Kernel.find(zen_3, "").?.name);
    }
}

test "hash: the CPU's features are those that the standard library finds" {
    const native = (try std.zig.system.resolveTargetQuery(testing.io, .{})).cpu;
    const found = cpu.detect();
    if (builtin.cpu.arch == .x86_64) {
        try testing.expectEqual(native.has(.x86, .sha), found.contains(.sha));
        try testing.expectEqual(native.has(.x86, .avx2), found.contains(.avx2));
        try testing.expectEqual(native.has(.x86, .avx512bw), found.contains(.avx512));
    } else if (native.has(.aarch64, .sha2)) {
        try testing.expect(found.contains(.sha));
    }
}

test "benchmark: hash pairs" {
    var bench: Bench = .init();
    const pair_count = @max(1, bench.parameter("pair_count", 40, 512));
    const sample_count = @max(1, bench.parameter("sample_count", 1, 200));
    const input = try testing.allocator.alloc([64]u8, pair_count);
    defer testing.allocator.free(input);
    const output = try testing.allocator.alloc(Chunk, pair_count);
    defer testing.allocator.free(output);
    @memset(input, noise(64));

    // A sample must be long beside the clock's own cost, and the best is the one least disturbed.
    const call_count = @max(1, 4096 / pair_count);
    const features = cpu.detect();
    for (Kernel.all) |*kernel| {
        if (Kernel.find(features, kernel.name) != kernel) continue;
        var best_ns: u64 = std.math.maxInt(u64);
        for (0..sample_count) |_| {
            bench.start();
            for (0..call_count) |_| kernel.batch(.pair, output, input);
            best_ns = @min(best_ns, bench.stop());
        }
        try testing.expectEqual(reference(&input[0]), output[pair_count - 1]);
        const hash_count: f64 = @floatFromInt(call_count * pair_count);
        const hash_ns = @as(f64, @floatFromInt(best_ns)) / hash_count;
        bench.report("{s: <8} {d: >6.1} ns per hash", .{ kernel.name, hash_ns });
    }
}
