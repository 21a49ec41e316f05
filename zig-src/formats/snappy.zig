//! Snappy's block format: the decoded size, then literals and back-references. It has no magic
//! number and no checksum. https://github.com/google/snappy/blob/main/format_description.txt

const std = @import("std");
const Buffer = @import("../system/system.zig").Buffer;
const failure = @import("failure.zig");
const outputs = @import("output.zig");

const encoding = "snappy";

/// Whether `input` is a whole block, or begins as no other data is likely to. Nothing is allocated,
/// and other data fails within a few elements, as a reference needs earlier output to point at.
pub fn recognises(input: []const u8) bool {
    var block = Block.open(input) orelse return false;
    if (block.size == 0) return false;

    var output = outputs.counting(block.size);
    var evidence: usize = 0;
    while (block.position < input.len and evidence < evidence_needed) {
        const tag: Tag = @bitCast(input[block.position]);
        block.step(&output) catch return false;
        // Any bytes pass for a short literal, so only the other elements count.
        evidence += @intFromBool(tag.kind != .literal or tag.rest >= Tag.long_literal);
    }
    return evidence == evidence_needed or output.room() == 0;
}

const evidence_needed = 8;

pub fn decode(gpa: std.mem.Allocator, input: []const u8, size_max: u64) failure.Error!*Buffer {
    var block = Block.open(input) orelse
        return failure.corrupt(encoding, 0, "it does not begin with a size");
    if (block.size > size_max) return failure.tooLarge(encoding, size_max);

    const buffer = try Buffer.create(gpa, block.size);
    errdefer buffer.release();
    block.decode(buffer.bytes) catch |fault| return switch (fault) {
        error.InputEnded => failure.truncated(encoding, input.len, "a block"),
        else => failure.corrupt(encoding, block.position, describe(fault)),
    };
    return buffer;
}

/// As much of a block's start as `input` holds and `room` takes. Other data gives a few bytes.
pub fn decodeStart(input: []const u8, room: []u8) []u8 {
    var block = Block.open(input) orelse return room[0..0];
    var output = outputs.writing(room[0..@min(room.len, block.size)]);
    while (block.position < input.len) block.step(&output) catch break;
    if (block.position == input.len) return room[0..output.size];

    // A literal may be far longer than either.
    const tag: Tag = @bitCast(input[block.position]);
    const start = block.position + 1 + (tag.rest -| (Tag.long_literal - 1));
    if (tag.kind == .literal and start <= input.len) {
        output.append(input[start..], @min(input.len - start, output.room())) catch unreachable;
    }
    return room[0..output.size];
}

pub const Fault = outputs.Error || error{InputEnded};

pub fn describe(fault: Fault) []const u8 {
    return switch (fault) {
        error.InputEnded => "a block holds fewer bytes than it declares",
        error.OutputFull => "a block holds more bytes than it declares",
        error.ReferenceBeforeStart => "a back-reference points outside the bytes decoded so far",
    };
}

const Tag = packed struct(u8) {
    kind: enum(u2) { literal, near_copy, copy, far_copy },
    rest: u6,

    /// From here on `rest` says how many bytes hold a literal's length, instead of the length.
    const long_literal = 60;
};

/// A block being decoded. After a fault, `position` is that of the element to blame.
pub const Block = struct {
    input: []const u8,
    position: usize,
    /// The decoded size that the block declares.
    size: u32,

    pub fn open(input: []const u8) ?Block {
        var size: u64 = 0;
        for (input[0..@min(input.len, 5)], 0..) |byte, index| {
            size |= @as(u64, byte & 0x7f) << @intCast(7 * index);
            if (byte >= 0x80) continue;
            const declared = std.math.cast(u32, size) orelse return null;
            return .{ .input = input, .position = index + 1, .size = declared };
        }
        return null;
    }

    pub fn decode(block: *Block, bytes: []u8) Fault!void {
        std.debug.assert(bytes.len == block.size);
        // A copy stays in registers, where `block` would be read again after each byte stored.
        var local = block.*;
        defer block.position = local.position;

        var output = outputs.writing(bytes);
        while (local.position < local.input.len) try local.step(&output);
        if (output.room() > 0) return error.InputEnded;
    }

    inline fn step(block: *Block, output: anytype) Fault!void {
        const rest = block.input[block.position..];
        const head = readHead(rest);
        const tag: Tag = @bitCast(@as(u8, @truncate(head)));
        const operand: u32 = @truncate(head >> 8);
        const small: u16 = tag.rest;
        const near_offset = (small >> 3 << 8) | (operand & 0xff);

        block.position += switch (tag.kind) {
            .literal => if (small < Tag.long_literal)
                try literal(output, rest, 1, small + 1)
            else size: {
                const width = small - Tag.long_literal + 1;
                const mask = (@as(u64, 1) << @intCast(8 * width)) - 1;
                break :size try literal(output, rest, 1 + width, (operand & mask) + 1);
            },
            .near_copy => try copy(output, rest, 2, near_offset, small % 8 + 4),
            .copy => try copy(output, rest, 3, operand & 0xffff, small + 1),
            .far_copy => try copy(output, rest, 5, operand, small + 1),
        };
    }
};

/// An element's tag and operand in one read, with zeros past the end of the input.
inline fn readHead(rest: []const u8) u64 {
    if (rest.len >= 8) {
        @branchHint(.likely);
        return std.mem.readInt(u64, rest[0..8], .little);
    }
    return std.mem.readVarInt(u64, rest, .little);
}

inline fn literal(output: anytype, rest: []const u8, head_size: usize, length: usize) Fault!usize {
    if (head_size + length > rest.len) {
        // A length that the output could never hold is damage, wherever the input ends.
        const impossible = head_size <= rest.len and length > output.room();
        return if (impossible) error.OutputFull else error.InputEnded;
    }
    try output.append(rest[head_size..], length);
    return head_size + length;
}

inline fn copy(output: anytype, rest: []const u8, size: usize, back: u32, length: u16) Fault!usize {
    if (size > rest.len) return error.InputEnded;
    try output.repeat(back, length);
    return size;
}

const testing = std.testing;

fn expectDecoded(expected: []const u8, input: []const u8) !void {
    try testing.expect(recognises(input));
    const buffer = try decode(testing.allocator, input, expected.len);
    defer buffer.release();
    try testing.expectEqualStrings(expected, buffer.bytes);
}

test "snappy: a literal's length in its tag, and in one to four bytes" {
    inline for (.{ "\x08", "\xf0\x02", "\xf4\x02\x00", "\xf8\x02\x00\x00" }) |head| {
        try expectDecoded("abc", "\x03" ++ head ++ "abc");
    }
    try expectDecoded("x" ** 300, "\xac\x02\xfc\x2b\x01\x00\x00" ++ "x" ** 300);
}

test "snappy: an overlapping copy with an offset of one, two and four bytes" {
    inline for (.{ "\x01\x02", "\x0e\x02\x00", "\x0f\x02\x00\x00\x00" }) |element| {
        try expectDecoded("xababab", "\x07\x08xab" ++ element);
    }
}

test "snappy: a near copy keeps the top of its offset in the tag" {
    const text = "abcd" ++ "-" ** 296;
    try expectDecoded(text ++ "abcd", "\xb0\x02\xf4\x2b\x01" ++ text ++ "\x21\x2c");
}

test "snappy: offsets of 0 and past the start, surplus bytes, and a size of 33 bits" {
    for ([_][]const u8{
        "\x07\x08xab\x01\x00",
        "\x07\x08xab\x01\x04",
        "\x06\x08xab\x01\x02",
        "\x03\x08xab\x00z",
        "\x03\xfc\xff\xff\xff\xff",
        "\x80\x80\x80\x80\x10\x00a",
    }) |input| {
        try testing.expect(!recognises(input));
        try testing.expectError(error.CorruptCompression, decode(testing.allocator, input, 99));
    }
}

test "snappy: noise is not taken for a block" {
    var generator: std.Random.DefaultPrng = .init(2);
    var noise: [8192]u8 = undefined;
    generator.fill(&noise);
    for (0..4096) |start| try testing.expect(!recognises(noise[start..]));
}
