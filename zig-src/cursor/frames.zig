//! A row's values as one string, which crosses to or from JavaScript for a fraction of what an
//! array costs. Each follows a character whose code is 0 for null, or else its length plus 1.
//! Lengths are in UTF-16 code units, as JavaScript counts. A code of `wide` or more takes two
//! characters, clear of the surrogates: `wide + code / wide`, then `code % wide`.

const std = @import("std");
const Values = @import("codec.zig").Values;
const wire = @import("wire.zig");

const wide = 0x8000;

/// Reads `count` values from `text`, which is valid UTF-8.
pub fn split(arena: std.mem.Allocator, text: []const u8, count: usize) !Values {
    const values = try arena.alloc(?[]const u8, count);
    var characters: std.unicode.Utf8Iterator = .{ .bytes = text, .i = 0 };
    for (values) |*value| {
        const code = try readCode(&characters);
        const start = characters.i;
        var end = start;
        var length: usize = 1;
        while (end < text.len and (length < code or units(text[end]) == 0)) : (end += 1) {
            length += units(text[end]);
        }
        characters.i = end;
        value.* = if (code == 0) null else text[start..end];
    }
    return values;
}

pub fn join(arena: std.mem.Allocator, values: Values) ![]const u8 {
    var size_max: usize = 0;
    for (values) |value| size_max += 6 + if (value) |text| text.len else 0;
    var writer: wire.Writer = .{ .room = try arena.alloc(u8, size_max) };
    for (values) |value| {
        const text: []const u8 = value orelse "";
        // A u21 would be kept in memory, in two pieces, and stall the loop.
        var code: usize = @intFromBool(value != null);
        for (text) |byte| code += units(byte);
        if (code >= wide) try writeCharacter(&writer, wide + code / wide);
        try writeCharacter(&writer, code % wide);
        writer.bytes(text);
    }
    return writer.written();
}

fn readCode(characters: *std.unicode.Utf8Iterator) !u64 {
    const first: u64 = characters.nextCodepoint() orelse return error.InvalidKeyValue;
    if (first < wide) return first;
    const second = characters.nextCodepoint() orelse return error.InvalidKeyValue;
    return (first - wide) * wide + second;
}

fn writeCharacter(writer: *wire.Writer, code: usize) !void {
    const character = std.math.cast(u16, code) orelse return error.InvalidKeyValue;
    writer.size += try std.unicode.utf8Encode(character, writer.room[writer.size..]);
}

/// The UTF-16 code units of the character that `byte` begins, if it begins one.
fn units(byte: u8) u2 {
    return @as(u2, @intFromBool(byte & 0xc0 != 0x80)) + @intFromBool(byte >= 0xf0);
}

test "cursor: frames of a null, an empty text and three code units" {
    var arena: std.heap.ArenaAllocator = .init(std.testing.allocator);
    defer arena.deinit();
    const values: Values = &.{ null, "", "\u{1f600}\u{e9}", "a" };
    const text = "\x00\x01\x04\u{1f600}\u{e9}\x02a";
    try std.testing.expectEqualStrings(text, try join(arena.allocator(), values));
    try std.testing.expectEqualDeep(values, try split(arena.allocator(), text, 4));
    try std.testing.expectError(error.InvalidKeyValue, split(arena.allocator(), text, 5));
}
