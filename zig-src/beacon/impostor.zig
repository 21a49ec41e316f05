//! Names what people hand over by mistake in place of a state.

const std = @import("std");
const system = @import("../system/system.zig");
const fail = system.diagnostic.fail;
const grouped = system.grouped;

const excerpt_size_max = 120;

pub fn explain(bytes: []const u8) error{NotAState} {
    const prefix = "expected a beacon state in SSZ, but got ";
    if (bytes.len == 0) return fail(error.NotAState, prefix ++ "no bytes at all.", .{});
    if (blockSlot(bytes)) |slot| {
        return fail(error.NotAState, prefix ++ "a beacon block, of slot {d}.", .{slot});
    }
    var storage: [excerpt_size_max]u8 = undefined;
    const text = excerpt(bytes, &storage) orelse return fail(
        error.NotAState,
        prefix ++ "{f} bytes that fit no fork and preset. The data may be cut short or damaged.",
        .{grouped(bytes.len)},
    );
    const what = switch (text[0]) {
        '<' => "an HTML page, which may be a server's error",
        '{', '[' => "JSON (ask the node with \"Accept: application/octet-stream\")",
        else => if (std.mem.startsWith(u8, text, "0x")) "hex text, not bytes" else "text",
    };
    return fail(error.NotAState, prefix ++ "{s}. It starts: {s}", .{ what, text });
}

/// A block has four fixed fields of 80 bytes and then its body's offset. A signed one comes after
/// its own offset and a signature.
fn blockSlot(bytes: []const u8) ?u64 {
    const signed = std.mem.startsWith(u8, bytes, "\x64\x00\x00\x00");
    const block = bytes[@min(bytes.len, @as(usize, if (signed) 100 else 0))..];
    if (block.len < 84 or std.mem.readInt(u32, block[80..84], .little) != 84) return null;
    return std.mem.readInt(u64, block[0..8], .little);
}

/// The start of a text in UTF-8 or UTF-16, as one line of ASCII that is safe to print. Null if the
/// bytes are no text.
fn excerpt(bytes: []const u8, storage: *[excerpt_size_max]u8) ?[]const u8 {
    const wide = for ([_][]const u8{ "\xff\xfe", "\xfe\xff" }) |mark| {
        if (std.mem.startsWith(u8, bytes, mark)) break true;
    } else false;
    var text: std.ArrayList(u8) = .initBuffer(storage);
    var foreign_count: usize = 0;
    for (bytes[0..@min(bytes.len, 4096)]) |byte| {
        if (text.items.len == storage.len) break;
        if (wide and byte == 0) continue;
        if (byte >= 0x7f) {
            foreign_count += 1;
        } else if (std.ascii.isWhitespace(byte)) {
            if ((text.getLastOrNull() orelse ' ') != ' ') text.appendAssumeCapacity(' ');
        } else if (std.ascii.isPrint(byte)) {
            text.appendAssumeCapacity(byte);
        } else return null;
    }
    return if (text.items.len > foreign_count) std.mem.trimEnd(u8, text.items, " ") else null;
}
