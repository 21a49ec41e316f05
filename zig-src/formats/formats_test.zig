//! What holds for every encoding: told by content, and safe when cut, damaged or changing.

const std = @import("std");
const testing = std.testing;
const gpa = testing.allocator;
const Bench = @import("../testing/bench.zig");
const Scratch = @import("../system/test_scratch.zig");
const diagnostic = @import("../system/system.zig").diagnostic;
const formats = @import("formats.zig");
const Sample = @import("test_sample.zig");

/// For thousands of rounds, where recording each allocation's stack would take most of the time.
const untraced = std.heap.c_allocator;

const encodings = std.enums.values(Sample.Encoding);
const defaults: formats.Options = .{ .threads = 2, .isPlain = never };

fn never(_: []const u8) bool {
    return false;
}

fn always(_: []const u8) bool {
    return true;
}

fn expectBytes(allocator: std.mem.Allocator, input: []const u8, expected: []const u8) !void {
    const buffer = try formats.loadBytes(allocator, input, defaults);
    defer buffer.release();
    try testing.expectEqualSlices(u8, expected, buffer.bytes);
    try testing.expect(buffer.bytes.ptr != input.ptr);
}

fn expectFile(allocator: std.mem.Allocator, path: []const u8, expected: []const u8) !void {
    for ([_]bool{ false, true }) |mapped| {
        var options = defaults;
        options.mapped = mapped;
        const buffer = try formats.loadFile(allocator, path, options);
        defer buffer.release();
        try testing.expectEqualSlices(u8, expected, buffer.bytes);
    }
}

fn expectMessage(expected: anyerror, result: anytype, part: []const u8) !void {
    try testing.expectError(expected, result);
    const message = diagnostic.take(expected).?;
    if (std.mem.find(u8, message, part) == null) try testing.expectEqualStrings(part, message);
}

test "formats: every encoding, from bytes and from a file, with any allocation failing" {
    var scratch: Scratch = .init();
    defer scratch.deinit();
    for (encodings) |encoding| {
        const sample: Sample = try .init(encoding, 1200);
        defer sample.deinit();
        for ([_][]const u8{ sample.encoded, sample.plain }) |input| {
            const path = try scratch.write("state", input);
            try testing.checkAllAllocationFailures(gpa, expectBytes, .{ input, sample.plain });
            try testing.checkAllAllocationFailures(gpa, expectFile, .{ path, sample.plain });
        }
    }
}

test "formats: several batches of frames, whole and with the first of two faults named" {
    const sample: Sample = try .init(.snappy_framed, 1000);
    defer sample.deinit();
    const input = try std.mem.concat(gpa, u8, &@as([40][]const u8, @splat(sample.encoded)));
    defer gpa.free(input);
    const plain = try std.mem.concat(gpa, u8, &@as([40][]const u8, @splat(sample.plain)));
    defer gpa.free(plain);
    try expectBytes(gpa, input, plain);
    try expectBytes(gpa, plain, plain);

    // A stream's first checksum follows the identifier and one chunk header.
    const position = 30 * sample.encoded.len + 14;
    input[position] ^= 1;
    input[position + 9 * sample.encoded.len] ^= 1;
    var text: [32]u8 = undefined;
    const place = try std.fmt.bufPrint(&text, "at byte {d} ", .{position});
    try expectMessage(error.ChecksumMismatch, formats.loadBytes(gpa, input, defaults), place);
}

test "formats: plain data that begins with gzip's magic" {
    const input = "\x1f\x8b\x08\x00 is a genesis time";
    const buffer = try formats.loadBytes(gpa, input, .{ .threads = 1, .isPlain = always });
    defer buffer.release();
    try testing.expectEqualStrings(input, buffer.bytes);
}

test "formats: nothing, zeros, text and the head of a raw state come back as they are" {
    for ([_][]const u8{
        "",
        "\x00",
        "\x00" ** 5000,
        "<!DOCTYPE html><html><head><title>404 Not Found</title></head></html>",
        "\xef\xbb\xbf<html><head><title>502 Bad Gateway</title></head></html>",
        "\xff\xfe{\x00\"\x00d\x00a\x00t\x00a\x00\"\x00",
        "{\"version\":\"fulu\",\"data\":{\"genesis_time\":\"1606824023\"}}",
        "\x57\x30\xc6\x5f\x00\x00\x00\x00\x4b\x36\x3d\xb9\x4e\x28\x61\x20" ++ "\x00" ** 5000,
    }) |input| try expectBytes(gpa, input, input);
}

test "formats: zip, zstd, xz and bzip2 are named" {
    inline for (.{
        .{ "PK\x03\x04\x14\x00\x00\x00", "got zip" },
        .{ "\x28\xb5\x2f\xfd\x04\x58", "got zstd" },
        .{ "\xfd\x37\x7a\x58\x5a\x00\x00\x04", "got xz" },
        .{ "BZh91AY&SY", "got bzip2" },
    }) |case| {
        const result = formats.loadBytes(gpa, case[0], defaults);
        try expectMessage(error.UnsupportedEncoding, result, case[1]);
    }
}

test "formats: a size at the limit passes, and one past it is refused before it is allocated" {
    for (encodings) |encoding| {
        const sample: Sample = try .init(encoding, 100);
        defer sample.deinit();
        for ([_][]const u8{ sample.encoded, sample.plain }) |input| {
            var options = defaults;
            options.size_max = sample.plain.len;
            (try formats.loadBytes(gpa, input, options)).release();

            options.size_max -= 1;
            var memory: [1024]u8 = undefined;
            var little: std.heap.FixedBufferAllocator = .init(&memory);
            const result = formats.loadBytes(little.allocator(), input, options);
            try expectMessage(error.TooLarge, result, "12099 bytes");
        }
    }
}

test "formats: a download cut at any byte past the first records" {
    for (encodings) |encoding| {
        const sample: Sample = try .init(encoding, 20);
        defer sample.deinit();
        for (256..sample.encoded.len) |size| {
            var text: [32]u8 = undefined;
            const place = try std.fmt.bufPrint(&text, "ends at byte {d},", .{size});
            const result = formats.loadBytes(untraced, sample.encoded[0..size], defaults);
            try expectMessage(error.Truncated, result, place);
        }
    }
}

/// Where there is a checksum, input that is still taken for its encoding is refused or is right.
fn expectRefusedOrRight(encoding: Sample.Encoding, sample: Sample) !void {
    const buffer = formats.loadBytes(untraced, sample.encoded, defaults) catch |cause| {
        return testing.expect(diagnostic.take(cause) != null);
    };
    defer buffer.release();
    const verbatim = buffer.bytes.len == sample.encoded.len;
    if (encoding == .snappy or verbatim) return;
    // A frame whose type has become a skippable one drops out unnoticed.
    if (encoding == .snappy_framed and buffer.bytes.len == 0) return;
    try testing.expectEqualSlices(u8, sample.plain, buffer.bytes);
}

test "formats: seeded damage" {
    var generator: std.Random.DefaultPrng = .init(3);
    const random = generator.random();
    for (encodings) |encoding| {
        const sample: Sample = try .init(encoding, 40);
        defer sample.deinit();
        const intact = try gpa.dupe(u8, sample.encoded);
        defer gpa.free(intact);
        for (0..2000) |_| {
            // Half of the rounds aim at the headers and code tables.
            const reach = if (random.boolean()) 100 else intact.len;
            for (0..random.intRangeAtMost(usize, 1, 3)) |_| {
                sample.encoded[random.uintLessThan(usize, reach)] = random.int(u8);
            }
            try expectRefusedOrRight(encoding, sample);
            @memcpy(sample.encoded, intact);
        }
    }
}

fn flicker(bytes: []volatile u8, stop: *const std.atomic.Value(bool)) void {
    var generator: std.Random.DefaultPrng = .init(4);
    while (!stop.load(.monotonic)) {
        const byte = &bytes[generator.random().uintLessThan(usize, bytes.len)];
        const mask = generator.random().int(u8);
        for (0..2) |_| byte.* ^= mask;
    }
}

test "formats: input that another thread keeps changing" {
    for (encodings) |encoding| {
        const sample: Sample = try .init(encoding, 10);
        defer sample.deinit();
        var stop: std.atomic.Value(bool) = .init(false);
        const thread = try std.Thread.spawn(.{}, flicker, .{ sample.encoded, &stop });
        defer thread.join();
        defer stop.store(true, .monotonic);
        for (0..1000) |_| try expectRefusedOrRight(encoding, sample);
    }
}

fn benchmark(encoding: Sample.Encoding) !void {
    var bench: Bench = .init();
    const sample: Sample = try .init(encoding, bench.parameter("validator_count", 100, 1_000_000));
    defer sample.deinit();
    var options = defaults;
    options.threads = @intCast(bench.parameter("threads", 1, 1));

    var best_ns: u64 = std.math.maxInt(u64);
    for (0..bench.parameter("rounds", 1, 5)) |_| {
        bench.start();
        const buffer = try formats.loadBytes(gpa, sample.encoded, options);
        defer buffer.release();
        best_ns = @min(best_ns, bench.stop());
        try testing.expect(std.mem.eql(u8, sample.plain, buffer.bytes));
    }
    const rate = sample.plain.len * 1000 / @max(best_ns, 1);
    bench.report("{t}: {d} ms, {d} MB/s", .{ encoding, best_ns / std.time.ns_per_ms, rate });
}

test "benchmark: snappy" {
    try benchmark(.snappy);
    try benchmark(.snappy_framed);
}

test "benchmark: gzip" {
    try benchmark(.gzip);
}
