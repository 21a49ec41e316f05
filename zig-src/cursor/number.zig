//! Reads integers, decimals and UUIDs as databases print them.

const std = @import("std");
const wire = @import("wire.zig");

/// Decimal digits after an optional sign.
pub fn parseInteger(text: []const u8) error{Invalid}!wire.Signed {
    var reader: wire.Reader = .{ .rest = text };
    const negative = reader.sign();
    const digits = reader.digits();
    if (digits.len == 0 or reader.rest.len > 0) return error.Invalid;
    return .{ .negative = negative, .magnitude = try valueOf(digits) };
}

/// Up to 19 digits fit a word, whose arithmetic is cheaper.
fn valueOf(digits: []const u8) error{Invalid}!u128 {
    if (digits.len > 19) return std.fmt.parseUnsigned(u128, digits, 10) catch error.Invalid;
    var word: u64 = 0;
    for (digits) |digit| word = word * 10 + (digit - '0');
    return word;
}

pub fn writeInteger(writer: *wire.Writer, signed: wire.Signed) void {
    if (signed.negative) writer.byte('-');
    const word = std.math.cast(u64, signed.magnitude) orelse
        return writer.print("{d}", .{signed.magnitude});
    writer.digits(@as(usize, std.math.log10_int(@max(word, 1))) + 1, word);
}

/// PostgreSQL's `numeric` also has three values that are no numbers.
pub fn isDecimal(text: []const u8) bool {
    for ([_][]const u8{ "NaN", "Infinity", "-Infinity" }) |name| {
        if (std.mem.eql(u8, text, name)) return true;
    }
    var reader: wire.Reader = .{ .rest = text };
    _ = reader.sign();
    var digit_count = reader.digits().len;
    if (reader.skip(".")) digit_count += reader.digits().len;
    if (reader.skip("e")) {
        _ = reader.sign();
        if (reader.digits().len == 0) return false;
    }
    return digit_count > 0 and reader.rest.len == 0;
}

/// The bytes in each group of a UUID's text.
const uuid_groups = [_]usize{ 4, 2, 2, 2, 6 };

/// In either case. The hyphens are required: were a text column to lack them, the value that
/// comes back with them would sort elsewhere.
pub fn parseUuid(writer: *wire.Writer, text: []const u8) error{Invalid}!void {
    var reader: wire.Reader = .{ .rest = text };
    for (uuid_groups, 0..) |size, index| {
        if (index > 0 and !reader.skip("-")) return error.Invalid;
        try parseHex(writer, try reader.bytes(2 * size));
    }
    if (reader.rest.len > 0) return error.Invalid;
}

pub fn writeUuid(writer: *wire.Writer, reader: *wire.Reader) error{Invalid}!void {
    for (uuid_groups, 0..) |size, index| {
        if (index > 0) writer.byte('-');
        writeHex(writer, try reader.bytes(size));
    }
}

pub fn parseHex(writer: *wire.Writer, text: []const u8) error{Invalid}!void {
    _ = std.fmt.hexToBytes(writer.reserve(text.len / 2), text) catch return error.Invalid;
}

pub fn writeHex(writer: *wire.Writer, bytes: []const u8) void {
    for (bytes) |byte| writer.bytes(&std.fmt.bytesToHex([1]u8{byte}, .lower));
}

test "cursor: integers at the ends of a word" {
    for ([_]u128{ 0, 9, 10, 1e19 - 1, 1e19, (1 << 64) - 1, 1 << 64, 1e20 - 1 }) |magnitude| {
        var rooms: [2][20]u8 = undefined;
        const text = try std.fmt.bufPrint(&rooms[0], "{d}", .{magnitude});
        try std.testing.expectEqual(magnitude, (try parseInteger(text)).magnitude);
        var writer: wire.Writer = .{ .room = &rooms[1] };
        writeInteger(&writer, .{ .negative = false, .magnitude = magnitude });
        try std.testing.expectEqualStrings(text, writer.written());
    }
}

test "cursor: what is a decimal" {
    for ([_][]const u8{ "0", "-1.50", ".5", "5.", "+1E-7", "NaN" }) |text| {
        try std.testing.expect(isDecimal(text));
    }
    for ([_][]const u8{ "", ".", "-", "e5", "1e", "1,5", "1 ", "0x1", "+-1", "nan" }) |text| {
        try std.testing.expect(!isDecimal(text));
    }
}
