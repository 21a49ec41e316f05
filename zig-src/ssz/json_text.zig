//! Walks JSON text where it lies. Nothing is built, so memory stays flat, and a value is read once
//! for each level above it that a caller steps through.

const std = @import("std");
const fail = @import("../system/system.zig").diagnostic.fail;
const sameName = @import("path.zig").sameName;

pub const whitespace = " \t\r\n";

/// One value, which has passed `Documents`.
pub const Text = struct {
    bytes: []const u8,

    pub fn isObject(text: Text) bool {
        return text.bytes[0] == '{';
    }

    pub fn isArray(text: Text) bool {
        return text.bytes[0] == '[';
    }

    /// A string's contents, with any escapes as they are written. Any other value as it is.
    pub fn unquoted(text: Text) []const u8 {
        return if (text.bytes[0] == '"') text.bytes[1 .. text.bytes.len - 1] else text.bytes;
    }

    /// An array's elements, or an object's keys and values in turn.
    pub fn items(text: Text) Items {
        std.debug.assert(text.isObject() or text.isArray());
        return .{ .rest = text.bytes[1 .. text.bytes.len - 1] };
    }

    /// The member of that name, in snake_case or camelCase. Null too for what is no object.
    pub fn find(text: Text, name: []const u8) ?Text {
        if (!text.isObject()) return null;
        var members = text.items();
        while (members.next()) |key| {
            const value = members.next().?;
            if (sameName(name, key.unquoted())) return value;
        }
        return null;
    }

    /// Its start, as one line of ASCII.
    pub fn format(text: Text, writer: *std.Io.Writer) std.Io.Writer.Error!void {
        const shown = text.bytes[0..@min(text.bytes.len, 120)];
        for (shown) |byte| try writer.writeByte(if (std.ascii.isPrint(byte)) byte else ' ');
        if (shown.len < text.bytes.len) try writer.writeAll("...");
    }
};

pub const Items = struct {
    rest: []const u8,

    pub fn next(items: *Items) ?Text {
        const rest = std.mem.trimStart(u8, items.rest, whitespace ++ ",:");
        if (rest.len == 0) return null;
        const size = valueSize(rest);
        items.rest = rest[size..];
        return .{ .bytes = rest[0..size] };
    }
};

/// All of `bytes` if the value that they start has no end.
fn valueSize(bytes: []const u8) usize {
    if (std.mem.findScalar(u8, "{[\"", bytes[0]) == null) {
        return std.mem.findAnyPos(u8, bytes, 1, whitespace ++ ",") orelse bytes.len;
    }
    var depth: usize = 0;
    var position: usize = 0;
    while (position < bytes.len) : (position += 1) {
        switch (bytes[position]) {
            '"' => position = closingQuote(bytes, position) orelse break,
            '{', '[' => depth += 1,
            '}', ']' => depth -= 1,
            else => {},
        }
        if (depth == 0) return position + 1;
    }
    return bytes.len;
}

fn closingQuote(bytes: []const u8, opening: usize) ?usize {
    var position = opening;
    while (true) {
        position = std.mem.findScalarPos(u8, bytes, position + 1, '"') orelse return null;
        const backslash_count = position - std.mem.trimEnd(u8, bytes[0..position], "\\").len;
        if (backslash_count % 2 == 0) return position;
    }
}

/// The values of a text, which may be several, as in JSON Lines. Each is checked as it is reached.
pub const Documents = struct {
    bytes: []const u8,
    position: usize = 0,

    pub const Error = error{ InvalidJson, Truncated };

    pub fn next(documents: *Documents) Error!?Text {
        const rest = std.mem.trimStart(u8, documents.bytes[documents.position..], whitespace);
        if (rest.len == 0) return null;
        const start = documents.bytes.len - rest.len;
        documents.position = start + valueSize(rest);
        try documents.check(start);
        return .{ .bytes = documents.bytes[start..documents.position] };
    }

    fn check(documents: *const Documents, start: usize) Error!void {
        // The scanner keeps a bit for each open bracket, so this bounds the depth.
        var memory: [256]u8 = undefined;
        var fixed: std.heap.FixedBufferAllocator = .init(&memory);
        const bytes = documents.bytes[start..documents.position];
        var scanner: std.json.Scanner = .initCompleteInput(fixed.allocator(), bytes);
        const failure = while (true) {
            if ((scanner.next() catch |cause| break cause) == .end_of_document) return;
        };
        const before = documents.bytes[0..@min(start + scanner.cursor, documents.position)];
        const line = 1 + std.mem.countScalar(u8, before, '\n');
        const line_start = if (std.mem.findScalarLast(u8, before, '\n')) |end| end + 1 else 0;
        const column = 1 + before.len - line_start;
        if (failure == error.UnexpectedEndOfInput and documents.position == documents.bytes.len) {
            const message = "the JSON ends early, at line {d}, column {d}. " ++
                "The download may be incomplete.";
            return fail(error.Truncated, message, .{ line, column });
        }
        const why = if (failure == error.OutOfMemory) "nested too deeply" else "malformed";
        const message = "the JSON is {s} at line {d}, column {d}.";
        return fail(error.InvalidJson, message, .{ why, line, column });
    }
};

test "quotes and brackets inside strings, and two documents" {
    var documents: Documents = .{ .bytes =
        \\ {"a\\": "}\"]", "eth1Data" : [1, true ,{}] }
        \\[]
    };
    var items = (try documents.next()).?.find("eth1_data").?.items();
    for ([_][]const u8{ "1", "true", "{}" }) |expected| {
        try std.testing.expectEqualStrings(expected, items.next().?.bytes);
    }
    try std.testing.expectEqual(null, items.next());
    try std.testing.expectEqualStrings("[]", (try documents.next()).?.bytes);
    try std.testing.expectEqual(null, try documents.next());
}
