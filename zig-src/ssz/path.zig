//! Paths such as `validators[5].effectiveBalance` or `balances.length`. Names match in snake_case
//! or camelCase, and the empty path is the whole. A key in hex may stand for an index, where the
//! caller can look it up.

const std = @import("std");
const fail = @import("../system/system.zig").diagnostic.fail;
const Source = @import("source.zig").Source;
const tree = @import("tree.zig");
const types = @import("types.zig");
const Type = types.Type;

pub const path_size_max = 256;

const Key = [48]u8;

/// What a path names. An element of a packed list has the generalized index of its chunk.
pub const Location = struct {
    gindex: u128,
    target: union(enum) { source: Source, length: u64, bit: bool },

    pub fn valueType(location: Location) *const Type {
        return switch (location.target) {
            .source => |source| source.type,
            .length => types.uint64,
            .bit => types.boolean,
        };
    }

    pub fn size(location: Location) usize {
        if (location.target == .source) return location.target.source.size();
        return location.valueType().size;
    }

    pub fn serialize(location: Location, output: []u8) void {
        switch (location.target) {
            .source => |source| source.serialize(output),
            .length => |length| std.mem.writeInt(u64, output[0..8], length, .little),
            .bit => |bit| output[0] = @intFromBool(bit),
        }
    }

    fn descend(location: Location, index: u64) Location {
        const parent = location.target.source;
        const t = parent.type;
        const bits = t.kind == .bitvector or t.kind == .bitlist;
        return .{
            .gindex = tree.leafGindex(t, location.gindex, index / t.itemsPerLeaf()),
            .target = if (bits)
                .{ .bit = parent.plain().bit(index) }
            else
                .{ .source = parent.child(index) },
        };
    }
};

/// `whole` is anything that `Source.of` takes.
pub fn locate(whole: anytype, path: []const u8) !Location {
    return locateIn(.of(whole), "the state", path, {});
}

/// `subject` is what messages call the whole. `keys` is void, or has `indexOf(field_name, key)`,
/// which gives null for a field of the whole that takes no key.
pub fn locateIn(whole: Source, subject: []const u8, path: []const u8, keys: anytype) !Location {
    if (path.len > path_size_max) {
        const message = "a path has at most {d} bytes, but got {d}.";
        return fail(error.InvalidPath, message, .{ path_size_max, path.len });
    }
    var location: Location = .{ .gindex = 1, .target = .{ .source = whole } };
    var parser: Parser = .{ .subject = subject, .path = path };
    while (try parser.next()) |step| {
        location = switch (step.selector) {
            .name => |name| try byName(location, step.parent, name),
            .index => |index| try byIndex(location, step.parent, index),
            .key => |*key| try byIndex(location, step.parent, try find(whole, step, key, keys)),
        };
    }
    return location;
}

fn find(whole: Source, step: Parser.Step, key: *const Key, keys: anytype) !u64 {
    if (@TypeOf(keys) != void) for (whole.type.fields) |field| {
        if (!sameName(field.name, step.parent)) continue;
        if (try keys.indexOf(field.name, key)) |index| return index;
    };
    const message = "{s} takes no public key: only a state's lists by validator or builder do.";
    return fail(error.InvalidPath, message, .{step.parent});
}

fn byName(location: Location, parent: []const u8, name: []const u8) !Location {
    const t = location.valueType();
    for (t.fields, 0..) |field, index| {
        if (sameName(field.name, name)) return location.descend(index);
    }
    // The specification calls the length `__len__`.
    if (t.hasLength() and (sameName("length", name) or sameName("len", name))) {
        const length = location.target.source.count();
        return .{ .gindex = 2 * location.gindex + 1, .target = .{ .length = length } };
    }
    const message = "{s} has no field \"{s}\": {f}.";
    return fail(error.InvalidPath, message, .{ parent, name, Offer{ .type = t } });
}

fn byIndex(location: Location, parent: []const u8, index: u64) !Location {
    const t = location.valueType();
    if (t.isBasic() or t.kind == .container) {
        return fail(error.InvalidPath, "{s} takes no index: {f}.", .{ parent, Offer{ .type = t } });
    }
    try checkIndex(parent, index, location.target.source.count());
    return location.descend(index);
}

pub fn checkIndex(name: []const u8, index: u64, count: u64) error{IndexOutOfRange}!void {
    if (index < count) return;
    if (count == 0) {
        return fail(error.IndexOutOfRange, "{s} is empty, but got index {d}.", .{ name, index });
    }
    const message = "{s} has indices 0 to {d}, but got {d}.";
    return fail(error.IndexOutOfRange, message, .{ name, count - 1, index });
}

pub fn sameName(snake_case: []const u8, given: []const u8) bool {
    var rest = given;
    for (snake_case) |letter| {
        if (letter == '_') continue;
        rest = std.mem.trimStart(u8, rest, "_");
        if (rest.len == 0 or std.ascii.toLower(rest[0]) != letter) return false;
        rest = rest[1..];
    }
    return std.mem.trimStart(u8, rest, "_").len == 0;
}

/// Prints what may follow a value in a path.
const Offer = struct {
    type: *const Type,

    pub fn format(offer: Offer, writer: *std.Io.Writer) std.Io.Writer.Error!void {
        if (offer.type.isBasic()) return writer.writeAll("it is a single value");
        if (offer.type.hasLength()) return writer.writeAll("expected [index] or .length");
        if (offer.type.kind != .container) return writer.writeAll("expected [index]");
        for (offer.type.fields, 0..) |field, index| {
            try writer.writeAll(if (index == 0) "expected one of " else ", ");
            try writer.writeAll(field.name);
        }
    }
};

const Parser = struct {
    subject: []const u8,
    path: []const u8,
    position: usize = 0,

    const Selector = union(enum) { name: []const u8, index: u64, key: Key };

    const Step = struct {
        /// The path so far, for messages.
        parent: []const u8,
        selector: Selector,
    };

    fn next(parser: *Parser) !?Step {
        const start = parser.position;
        if (start == parser.path.len) return null;
        const parent = if (start == 0) parser.subject else parser.path[0..start];
        if (parser.accept('[')) {
            const selector: Selector = if (try parser.key()) |found|
                .{ .key = found }
            else
                .{ .index = try parser.index() };
            if (!parser.accept(']')) return parser.expected("\"]\"");
            return .{ .parent = parent, .selector = selector };
        }
        if (start > 0 and !parser.accept('.')) return parser.expected("\".\" or \"[\"");
        const name = parser.run(isNameByte);
        if (name.len == 0) return parser.expected("a field's name");
        return .{ .parent = parent, .selector = .{ .name = name } };
    }

    fn index(parser: *Parser) !u64 {
        const digits = parser.run(std.ascii.isDigit);
        return std.fmt.parseInt(u64, digits, 10) catch {
            parser.position -= digits.len;
            return parser.expected("an index from 0 to 2^64 - 1");
        };
    }

    /// Null, with nothing read, unless what follows starts with `0x` or is as long as a key.
    fn key(parser: *Parser) !?Key {
        const start = parser.position;
        const has_prefix = std.ascii.startsWithIgnoreCase(parser.path[start..], "0x");
        if (has_prefix) parser.position += 2;
        const digits = parser.run(std.ascii.isHex);
        var bytes: Key = undefined;
        if (digits.len == 2 * bytes.len) {
            _ = std.fmt.hexToBytes(&bytes, digits) catch unreachable;
            return bytes;
        }
        parser.position = start;
        if (!has_prefix) return null;
        return parser.expected("an index in decimal, or a public key of 96 hex digits,");
    }

    fn accept(parser: *Parser, byte: u8) bool {
        if (!std.mem.startsWith(u8, parser.path[parser.position..], &.{byte})) return false;
        parser.position += 1;
        return true;
    }

    fn run(parser: *Parser, comptime belongs: fn (u8) bool) []const u8 {
        const start = parser.position;
        while (parser.position < parser.path.len and belongs(parser.path[parser.position])) {
            parser.position += 1;
        }
        return parser.path[start..parser.position];
    }

    fn expected(parser: *const Parser, what: []const u8) error{InvalidPath} {
        const message = "expected {s} at character {d} of the path \"{s}\".";
        return fail(error.InvalidPath, message, .{ what, parser.position + 1, parser.path });
    }

    fn isNameByte(byte: u8) bool {
        return std.ascii.isAlphanumeric(byte) or byte == '_';
    }
};

test "names match across cases, but not by prefix" {
    try std.testing.expect(sameName("eth1_data", "eth1Data"));
    try std.testing.expect(sameName("eth1_data", "ETH1_DATA"));
    try std.testing.expect(!sameName("eth1_data", "eth1DataVotes"));
    try std.testing.expect(!sameName("eth1_data_votes", "eth1Data"));
}
