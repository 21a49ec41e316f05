//! Base64url (RFC 4648, section 5) in one spelling: no padding, no spaces and no stray bits.

const std = @import("std");

const codecs = std.base64.url_safe_no_pad;

pub fn encode(arena: std.mem.Allocator, bytes: []const u8) ![]const u8 {
    return codecs.Encoder.encode(try arena.alloc(u8, codecs.Encoder.calcSize(bytes.len)), bytes);
}

/// Null unless `encode` could have written `text`.
pub fn decode(arena: std.mem.Allocator, text: []const u8) !?[]const u8 {
    const bytes = try arena.alloc(u8, codecs.Decoder.calcSizeForSlice(text) catch return null);
    codecs.Decoder.decode(bytes, text) catch return null;
    return bytes;
}

test "cursor: only one spelling of fb ff" {
    var arena: std.heap.ArenaAllocator = .init(std.testing.allocator);
    defer arena.deinit();
    try std.testing.expectEqualStrings("-_8", try encode(arena.allocator(), "\xfb\xff"));
    try std.testing.expectEqualStrings("\xfb\xff", (try decode(arena.allocator(), "-_8")).?);
    for ([_][]const u8{ "-_9", "+/8", "-_8=", "-_8\n", " -_8", "-_8AA" }) |text| {
        try std.testing.expectEqual(null, try decode(arena.allocator(), text));
    }
}
