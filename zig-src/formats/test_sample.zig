//! Test data shaped like a validator registry, with its encodings. They are made without the
//! decoders: gzip by the standard library, snappy by a plain greedy search. Import as `Sample`.

const std = @import("std");
const Writer = std.Io.Writer;
const Sample = @This();
const gpa = std.testing.allocator;

pub const Encoding = enum { gzip, snappy, snappy_framed };

plain: []u8,
encoded: []u8,

const record_size = 121;
const chunk_size = 65536;

pub fn init(encoding: Encoding, record_count: usize) !Sample {
    const plain = try gpa.alloc(u8, record_count * record_size);
    errdefer gpa.free(plain);
    var generator: std.Random.DefaultPrng = .init(record_count);
    for (0..record_count) |index| {
        fillRecord(plain[index * record_size ..][0..record_size], index, generator.random());
    }

    var encoded: Writer.Allocating = try .initCapacity(gpa, 64);
    defer encoded.deinit();
    try switch (encoding) {
        .gzip => writeGzip(&encoded.writer, plain),
        .snappy => writeBlock(&encoded.writer, plain),
        .snappy_framed => writeFramed(&encoded.writer, plain),
    };
    return .{ .plain = plain, .encoded = try encoded.toOwnedSlice() };
}

pub fn deinit(sample: Sample) void {
    gpa.free(sample.plain);
    gpa.free(sample.encoded);
}

/// A random key, an address that half of the records share with others, a balance and epochs.
fn fillRecord(record: *[record_size]u8, index: usize, random: std.Random) void {
    record.* = @splat(0);
    random.bytes(record[0..48]);
    record[48] = 1;
    if (random.boolean()) random.bytes(record[60..80]) else @memset(record[60..80], 0xab);
    std.mem.writeInt(u64, record[80..88], 32_000_000_000, .little);
    std.mem.writeInt(u64, record[89..97], index / 16, .little);
    std.mem.writeInt(u64, record[97..105], index / 8 + 5, .little);
    @memset(record[105..], 0xff);
}

fn writeGzip(writer: *Writer, plain: []const u8) !void {
    var window: [std.compress.flate.max_window_len]u8 = undefined;
    var compress: std.compress.flate.Compress = try .init(writer, &window, .gzip, .default);
    try compress.writer.writeAll(plain);
    try compress.finish();
}

fn writeFramed(writer: *Writer, plain: []const u8) !void {
    try writer.writeAll("\xff\x06\x00\x00sNaPpY");
    var chunks = std.mem.window(u8, plain, chunk_size, chunk_size);
    while (chunks.next()) |chunk| {
        var storage: [2 * chunk_size]u8 = undefined;
        var block: Writer = .fixed(&storage);
        try writeBlock(&block, chunk);

        const checksum = std.hash.crc.Crc32Iscsi.hash(chunk);
        try writer.writeInt(u32, @intCast((block.end + 4) << 8), .little);
        try writer.writeInt(u32, (checksum >> 15 | checksum << 17) +% 0xa282ead8, .little);
        try writer.writeAll(block.buffered());
    }
}

fn writeBlock(writer: *Writer, plain: []const u8) !void {
    try writer.writeUleb128(plain.len);
    var last_seen: [1 << 12]usize = @splat(0);
    var written: usize = 0;
    var here: usize = 1;
    while (here + 4 <= plain.len) {
        const word = std.mem.readInt(u32, plain[here..][0..4], .little);
        const slot = &last_seen[word *% 0x9e3779b1 >> 20];
        const distance = here - slot.*;
        slot.* = here;

        const length_max = if (distance < chunk_size) @min(64, plain.len - here) else 0;
        const length = for (0..length_max) |index| {
            if (plain[here + index] != plain[here + index - distance]) break index;
        } else length_max;
        if (length >= 4) {
            try writeLiteral(writer, plain[written..here]);
            try writeCopy(writer, distance, length);
            written = here + length;
        }
        here = @max(here + 1, written);
    }
    try writeLiteral(writer, plain[written..]);
}

fn writeLiteral(writer: *Writer, bytes: []const u8) !void {
    if (bytes.len == 0) return;
    try writer.writeByte(@intCast(@as(usize, if (bytes.len <= 60) bytes.len - 1 else 61) << 2));
    if (bytes.len > 60) try writer.writeInt(u16, @intCast(bytes.len - 1), .little);
    try writer.writeAll(bytes);
}

fn writeCopy(writer: *Writer, distance: usize, length: usize) !void {
    if (length < 12 and distance < 2048) {
        try writer.writeByte(@intCast(distance >> 8 << 5 | (length - 4) << 2 | 1));
        return writer.writeByte(@truncate(distance));
    }
    try writer.writeInt(u24, @intCast(distance << 8 | (length - 1) << 2 | 2), .little);
}
