//! Snappy, block and framed. The decoders must accept and return exactly what plain ones do, which
//! are written here from the format's description and move a byte at a time.

const std = @import("std");
const Allocator = std.mem.Allocator;
const Reader = std.Io.Reader;
const Writer = std.Io.Writer;
const snappy = @import("../../formats/snappy.zig");
const snappy_framed = @import("../../formats/snappy_framed.zig");
const Dice = @import("../dice.zig");
const Target = @import("../target.zig");

const size_max = 1 << 20;
const chunk_size_max = 65536;
const identifier = "\xff\x06\x00\x00sNaPpY";

pub const block = struct {
    pub fn generate(dice: Dice) ![]const u8 {
        return generateBlock(dice, dice.size(if (dice.oneIn(32)) 100_000 else 3000));
    }

    pub fn check(run: Target.Run, input: []const u8) !Target.Verdict {
        const expected = decodeBlock(run.dice.arena, input) catch null;
        const is_recognised = snappy.recognises(input);
        if (expected) |bytes| try Target.expect(is_recognised == (bytes.len > 0));
        return compare(expected, snappy.decode(run.gpa, input, size_max));
    }
};

pub const framed = struct {
    pub fn generate(dice: Dice) ![]const u8 {
        var stream: []const u8 = identifier;
        for (0..dice.size(8)) |_| {
            const size = if (dice.oneIn(64)) chunk_size_max else dice.size(500);
            const data = try generateBlock(dice, size);
            const plain = try decodeBlock(dice.arena, data);
            stream = try dice.join(&.{ stream, switch (dice.below(6)) {
                0 => identifier,
                1 => try chunk(dice, dice.pick(u8, &.{ 0x80, 0xfd, 0xfe }), "", plain),
                2 => try chunk(dice, 1, &checksum(plain), plain),
                else => try chunk(dice, 0, &checksum(plain), data),
            } });
        }
        return stream;
    }

    pub fn check(run: Target.Run, input: []const u8) !Target.Verdict {
        const expected = decode(run.dice.arena, input) catch null;
        return compare(expected, snappy_framed.decode(run.gpa, input, size_max, 1));
    }

    pub fn store(dice: Dice, plain: []const u8) ![]const u8 {
        return dice.join(&.{ identifier, try chunk(dice, 1, &checksum(plain), plain) });
    }

    pub fn decode(arena: Allocator, input: []const u8) ![]const u8 {
        if (!std.mem.startsWith(u8, input, identifier)) return error.Invalid;
        var reader: Reader = .fixed(input);
        var output: std.ArrayList(u8) = .empty;
        while (reader.bufferedLen() > 0) {
            const kind = try reader.takeByte();
            const body = try take(&reader, try takeInteger(&reader, 3));
            if (kind == 0xff and !std.mem.eql(u8, body, "sNaPpY")) return error.Invalid;
            if (kind >= 0x80) continue;
            if (kind > 1 or body.len < 4) return error.Invalid;
            const plain = if (kind == 1) body[4..] else try decodeBlock(arena, body[4..]);
            if (plain.len > chunk_size_max) return error.Invalid;
            if (!std.mem.eql(u8, body[0..4], &checksum(plain))) return error.Invalid;
            try output.appendSlice(arena, plain);
        }
        return if (output.items.len <= size_max) output.items else error.Invalid;
    }

    fn chunk(dice: Dice, kind: u8, sum: []const u8, data: []const u8) ![]const u8 {
        const size = std.mem.toBytes(sum.len + data.len);
        return dice.join(&.{ &.{kind}, size[0..3], sum, data });
    }

    fn checksum(plain: []const u8) [4]u8 {
        const crc = std.hash.crc.Crc32Iscsi.hash(plain);
        return std.mem.toBytes((crc >> 15 | crc << 17) +% 0xa282ead8);
    }
};

fn compare(expected: ?[]const u8, result: anytype) !Target.Verdict {
    const buffer = result catch |cause| {
        try Target.expect(expected == null);
        return Target.refusal(cause);
    };
    defer buffer.release();
    try Target.expectBytes(expected orelse return error.InvalidInputAccepted, buffer.bytes);
    return .accepted;
}

/// Every kind of element in every width, which no compressor would write.
fn generateBlock(dice: Dice, size: usize) ![]const u8 {
    var output: Writer.Allocating = .init(dice.arena);
    const writer = &output.writer;
    try writer.writeUleb128(size);
    var done: u64 = 0;
    while (done < size) {
        const is_literal = done == 0 or dice.oneIn(3);
        const length = 1 + dice.size(@min(size - done - 1, @as(u64, if (is_literal) 300 else 63)));
        if (is_literal) {
            const least: u64 = if (length <= 60) 0 else if (length <= 256) 1 else 2;
            const width = @max(least, dice.size(4));
            try writer.writeByte(@intCast((if (width == 0) length - 1 else 59 + width) << 2));
            try writer.writeAll(std.mem.toBytes(length - 1)[0..width]);
            try writer.writeAll(try dice.bytes(length));
        } else try writeCopy(dice, writer, 1 + dice.size(done - 1), length);
        done += length;
    }
    return output.written();
}

fn writeCopy(dice: Dice, writer: *Writer, distance: u64, length: u64) !void {
    if (length >= 4 and length < 12 and distance < 2048 and !dice.oneIn(4)) {
        const tag = distance >> 8 << 5 | (length - 4) << 2 | 1;
        return writer.writeAll(&.{ @intCast(tag), @truncate(distance) });
    }
    const is_far = distance > 0xffff or dice.oneIn(4);
    try writer.writeByte(@intCast((length - 1) << 2 | 2 | @intFromBool(is_far)));
    try writer.writeAll(std.mem.toBytes(distance)[0..if (is_far) 4 else 2]);
}

fn decodeBlock(arena: Allocator, input: []const u8) ![]const u8 {
    var reader: Reader = .fixed(input);
    var size: u64 = 0;
    for (0..5) |index| {
        const byte = try reader.takeByte();
        size += @as(u64, byte % 128) << @intCast(7 * index);
        if (byte < 128) break;
    } else return error.Invalid;
    if (size > size_max) return error.Invalid;

    var output: std.ArrayList(u8) = .empty;
    while (reader.bufferedLen() > 0) {
        const tag: u64 = try reader.takeByte();
        const high = tag / 4;
        if (tag % 4 == 0) {
            const length = 1 + if (high < 60) high else try takeInteger(&reader, high - 59);
            try output.appendSlice(arena, try take(&reader, length));
            continue;
        }
        const is_near = tag % 4 == 1;
        const low = try takeInteger(&reader, ([_]u8{ 0, 1, 2, 4 })[tag % 4]);
        const distance = if (is_near) high / 8 * 256 + low else low;
        if (distance == 0 or distance > output.items.len) return error.Invalid;
        for (0..if (is_near) 4 + high % 8 else 1 + high) |_| {
            try output.append(arena, output.items[output.items.len - distance]);
        }
    }
    return if (output.items.len == size) output.items else error.Invalid;
}

fn take(reader: *Reader, size: usize) ![]const u8 {
    return if (size <= reader.bufferedLen()) reader.take(size) else error.EndOfStream;
}

fn takeInteger(reader: *Reader, size: usize) !u64 {
    return std.mem.readVarInt(u64, try take(reader, size), .little);
}
