//! Names what people hand over by mistake in place of a state or a block.

const std = @import("std");
const system = @import("../system/system.zig");
const fail = system.diagnostic.fail;
const grouped = system.grouped;
const block_layout = @import("block_layout.zig");

const excerpt_size_max = 120;

pub fn explain(bytes: []const u8) error{NotAState} {
    const expected = "a beacon state in SSZ";
    const slot = block_layout.slotOf(bytes) orelse
        return explainAs(error.NotAState, expected, bytes);
    const message = "expected " ++ expected ++ ", but got a beacon block, of slot {d}.";
    return fail(error.NotAState, message, .{slot});
}

pub fn failState() error{NotABlock} {
    return fail(error.NotABlock, "expected a beacon block, but got a beacon state.", .{});
}

pub fn explainAs(
    comptime failure: anytype,
    comptime expected: []const u8,
    bytes: []const u8,
) @TypeOf(failure) {
    const prefix = "expected " ++ expected ++ ", but got ";
    if (bytes.len == 0) return fail(failure, prefix ++ "no bytes at all.", .{});
    var storage: [excerpt_size_max]u8 = undefined;
    const text = excerpt(bytes, &storage) orelse return fail(
        failure,
        prefix ++ "{f} bytes that fit no fork and preset. The data may be cut short or damaged.",
        .{grouped(bytes.len)},
    );
    const what = switch (text[0]) {
        '<' => "an HTML page, which may be a server's error",
        '{', '[' => "JSON (ask the node with \"Accept: application/octet-stream\")",
        else => if (std.mem.startsWith(u8, text, "0x")) "hex text, not bytes" else "text",
    };
    return fail(failure, prefix ++ "{s}. It starts: {s}", .{ what, text });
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
