//! The integers and strings that tokens are made of. Each has one encoding, and no other is read.

const std = @import("std");

/// Wide enough for twice the largest bigint key. Most values fit a word, and are worked on as one.
pub const Varint = u133;
pub const varint_size_max = @divExact(@bitSizeOf(Varint), 7);

pub const Signed = struct {
    negative: bool,
    magnitude: u128,

    pub fn of(integer: i128) Signed {
        return .{ .negative = integer < 0, .magnitude = @abs(integer) };
    }

    /// 0, -1, 1, -2... become 0, 1, 2, 3...
    pub fn zigzag(signed: Signed) Varint {
        return (@as(Varint, signed.magnitude) << 1) -| @intFromBool(signed.negative);
    }

    pub fn fromZigzag(varint: Varint) error{Invalid}!Signed {
        const magnitude = std.math.cast(u128, (varint >> 1) + (varint & 1));
        return .{ .negative = varint & 1 == 1, .magnitude = magnitude orelse return error.Invalid };
    }
};

/// The caller gives room for all that it will write.
pub const Writer = struct {
    room: []u8,
    size: usize = 0,

    pub fn written(writer: Writer) []u8 {
        return writer.room[0..writer.size];
    }

    pub fn reserve(writer: *Writer, size: usize) []u8 {
        defer writer.size += size;
        return writer.room[writer.size..][0..size];
    }

    pub fn byte(writer: *Writer, value: u8) void {
        writer.reserve(1)[0] = value;
    }

    pub fn bytes(writer: *Writer, values: []const u8) void {
        @memcpy(writer.reserve(values.len), values);
    }

    pub fn varint(writer: *Writer, value: Varint) void {
        if (std.math.cast(u64, value)) |word| writer.groups(word) else writer.groups(value);
    }

    fn groups(writer: *Writer, value: anytype) void {
        var rest = value;
        while (rest >= 0x80) : (rest >>= 7) writer.byte(@as(u8, @truncate(rest)) | 0x80);
        writer.byte(@intCast(rest));
    }

    pub fn string(writer: *Writer, values: []const u8) void {
        writer.varint(values.len);
        writer.bytes(values);
    }

    /// The last `count` decimal digits of `value`.
    pub fn digits(writer: *Writer, count: usize, value: u64) void {
        const target = writer.reserve(count);
        var rest = value;
        for (0..count) |index| {
            target[count - 1 - index] = '0' + @as(u8, @intCast(rest % 10));
            rest /= 10;
        }
    }

    pub fn print(writer: *Writer, comptime format: []const u8, arguments: anytype) void {
        const text = std.fmt.bufPrint(writer.room[writer.size..], format, arguments);
        writer.size += (text catch unreachable).len;
    }
};

pub const Reader = struct {
    rest: []const u8,

    pub fn bytes(reader: *Reader, size: usize) error{Invalid}![]const u8 {
        if (size > reader.rest.len) return error.Invalid;
        defer reader.rest = reader.rest[size..];
        return reader.rest[0..size];
    }

    pub fn flag(reader: *Reader) error{Invalid}!bool {
        return try reader.varint(u1) == 1;
    }

    pub fn varint(reader: *Reader, comptime T: type) error{Invalid}!T {
        const last = for (reader.rest, 0..) |group, index| {
            if (group < 0x80) break index;
        } else return error.Invalid;
        if (last >= varint_size_max or (last > 0 and reader.rest[last] == 0)) return error.Invalid;
        const groups = try reader.bytes(last + 1);
        const value = if (7 * groups.len <= 64) gather(u64, groups) else gather(Varint, groups);
        return std.math.cast(T, value) orelse error.Invalid;
    }

    fn gather(comptime T: type, groups: []const u8) T {
        var value: T = 0;
        for (1..groups.len + 1) |back| value = value << 7 | (groups[groups.len - back] & 0x7f);
        return value;
    }

    pub fn string(reader: *Reader) error{Invalid}![]const u8 {
        return reader.bytes(try reader.varint(u32));
    }

    /// Passes `prefix` if it comes next.
    pub fn skip(reader: *Reader, comptime prefix: []const u8) bool {
        if (!std.ascii.startsWithIgnoreCase(reader.rest, prefix)) return false;
        reader.rest = reader.rest[prefix.len..];
        return true;
    }

    /// Passes a sign if one comes next, and says whether it was a minus.
    pub fn sign(reader: *Reader) bool {
        return !reader.skip("+") and reader.skip("-");
    }

    /// All the decimal digits that come next, which may be none.
    pub fn digits(reader: *Reader) []const u8 {
        var count: usize = 0;
        while (count < reader.rest.len and std.ascii.isDigit(reader.rest[count])) count += 1;
        return reader.bytes(count) catch unreachable;
    }
};

test "cursor: 300 is ac 02" {
    var room: [2]u8 = undefined;
    var writer: Writer = .{ .room = &room };
    writer.varint(300);
    try std.testing.expectEqualStrings("\xac\x02", writer.written());
    var reader: Reader = .{ .rest = "\xac\x02" };
    try std.testing.expectEqual(300, try reader.varint(u16));
}

test "cursor: varints on both sides of every power of two" {
    for (1..@bitSizeOf(Varint)) |bits| for (0..2) |less| {
        const value = (@as(Varint, 1) << @intCast(bits)) - less;
        var room: [varint_size_max]u8 = undefined;
        var writer: Writer = .{ .room = &room };
        writer.varint(value);
        try std.testing.expectEqual((bits - less) / 7 + 1, writer.size);
        var reader: Reader = .{ .rest = writer.written() };
        try std.testing.expectEqual(value, try reader.varint(Varint));
    };
}

test "cursor: a varint that is cut, padded or too wide" {
    for ([_][]const u8{ "", "\x80", "\x81\x00", "\xff" ** 19 ++ "\x01" }) |bytes| {
        var reader: Reader = .{ .rest = bytes };
        try std.testing.expectError(error.Invalid, reader.varint(Varint));
    }
}
