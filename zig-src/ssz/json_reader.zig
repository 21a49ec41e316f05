//! From JSON to SSZ, by a type. Beside the canonical mapping it takes camelCase names, bare
//! numbers, and bits as booleans or as a `BitArray` of @chainsafe/ssz. Lengths of lists are left to
//! `validate`.

const std = @import("std");
const Allocator = std.mem.Allocator;
const fail = @import("../system/system.zig").diagnostic.fail;
const grouped = @import("../system/system.zig").grouped;
const sameName = @import("path.zig").sameName;
const Text = @import("json_text.zig").Text;
const types = @import("types.zig");
const Type = types.Type;

pub const Error = error{ InvalidJson, TooLarge, OutOfMemory };

const field_count_max = 64;

pub const Reader = struct {
    gpa: Allocator,
    /// What messages call the whole.
    subject: []const u8,
    size_max: u32,
    output: std.ArrayList(u8) = .empty,

    pub fn deinit(reader: *Reader) void {
        reader.output.deinit(reader.gpa);
    }

    /// Appends the value to `output`.
    pub fn read(reader: *Reader, t: *const Type, text: Text) Error!void {
        return reader.append(&.{ .type = t, .text = text, .name = reader.subject });
    }

    fn append(reader: *Reader, place: *const Place) Error!void {
        const t = place.type;
        const start = reader.output.items.len;
        switch (t.kind) {
            .boolean => (try reader.grow(1))[0] = @intFromBool(try place.boolean()),
            .uint => {
                const number = try place.integer(t.size);
                @memcpy(try reader.grow(t.size), std.mem.asBytes(&number)[0..t.size]);
            },
            .byte => try reader.hex(place),
            .bitvector, .bitlist => try reader.bits(place),
            .vector, .list => if (t.element.kind == .byte)
                try reader.hex(place)
            else
                try reader.elements(place),
            .container => try reader.fields(place),
        }
        const size = reader.output.items.len - start;
        if (t.variable or size == t.size) return;
        return place.invalid("should have {d} bytes, but has {d}.", .{ t.size, size });
    }

    /// The new bytes are zero.
    fn grow(reader: *Reader, size: usize) Error![]u8 {
        if (reader.output.items.len + size > reader.size_max) {
            const message = "expected {s} to have at most {f} bytes as SSZ, but it has more.";
            return fail(error.TooLarge, message, .{ reader.subject, grouped(reader.size_max) });
        }
        const added = try reader.output.addManyAsSlice(reader.gpa, size);
        @memset(added, 0);
        return added;
    }

    fn hex(reader: *Reader, place: *const Place) Error!void {
        const digits = place.text.unquoted();
        if (std.ascii.startsWithIgnoreCase(digits, "0x")) {
            const output = try reader.grow(digits.len / 2 - 1);
            if (std.fmt.hexToBytes(output, digits[2..])) |_| return else |_| {}
        }
        return place.expected("0x and pairs of hex digits");
    }

    fn bits(reader: *Reader, place: *const Place) Error!void {
        if (!place.text.isArray() and !place.text.isObject()) return reader.hex(place);
        const start = reader.output.items.len;
        const count = try if (place.text.isArray()) reader.flags(place) else reader.bitArray(place);
        if (place.type.kind == .bitvector) {
            const length = place.type.length;
            if (count == length) return;
            return place.invalid("should have {d} bits, but has {d}.", .{ length, count });
        }
        if (count % 8 == 0) _ = try reader.grow(1);
        const last = &reader.output.items[start + count / 8];
        const marker = @as(u8, 1) << @intCast(count % 8);
        if (last.* >= marker) return place.invalid("has bits set past its length.", .{});
        last.* |= marker;
    }

    fn flags(reader: *Reader, place: *const Place) Error!usize {
        var items = place.text.items();
        var count: usize = 0;
        while (items.next()) |text| : (count += 1) {
            if (count % 8 == 0) _ = try reader.grow(1);
            const bit: u8 = @intFromBool(try place.at(count, types.boolean, text).boolean());
            reader.output.items[reader.output.items.len - 1] |= bit << @intCast(count % 8);
        }
        return count;
    }

    fn bitArray(reader: *Reader, place: *const Place) Error!usize {
        var part = place.*;
        part.text = place.text.find("bit_len") orelse return place.expected("bits");
        const count: usize = @intCast(try part.integer(4));
        part.text = place.text.find("uint8_array") orelse return place.expected("bits");
        const start = reader.output.items.len;
        try reader.hex(&part);
        if (reader.output.items.len - start == (count + 7) / 8) return count;
        return place.invalid("has a bitLen of {d}, which its bytes do not fit.", .{count});
    }

    fn elements(reader: *Reader, place: *const Place) Error!void {
        if (!place.text.isArray()) return place.expected("an array");
        const element = place.type.element;
        const start = reader.output.items.len;
        var items = place.text.items();
        if (element.variable) {
            while (items.next()) |_| _ = try reader.grow(types.offset_size);
            items = place.text.items();
        }
        var index: usize = 0;
        while (items.next()) |text| : (index += 1) {
            if (element.variable) reader.setOffset(start, index * types.offset_size);
            try reader.append(&place.at(index, element, text));
        }
    }

    fn fields(reader: *Reader, place: *const Place) Error!void {
        var storage: [field_count_max]?Text = undefined;
        const texts = storage[0..place.type.fields.len];
        try place.findMembers(texts);
        const start = reader.output.items.len;
        for ([_]bool{ false, true }) |variable| for (place.type.fields, texts) |field, text| {
            if (field.type.variable == variable) {
                if (variable) reader.setOffset(start, field.position);
                const member = text orelse return place.invalid("lacks {s}.", .{field.name});
                var child = place.at(0, field.type, member);
                child.name = field.name;
                try reader.append(&child);
            } else if (!variable) _ = try reader.grow(types.offset_size);
        };
    }

    /// Points the offset at `position`, in the value that begins at `start`, at what comes next.
    fn setOffset(reader: *Reader, start: usize, position: usize) void {
        const value = reader.output.items[start..];
        std.mem.writeInt(u32, value[position..][0..4], @intCast(value.len), .little);
    }
};

/// A value and the way to it, which messages print as a path.
const Place = struct {
    type: *const Type,
    text: Text,
    parent: ?*const Place = null,
    /// Null for an element.
    name: ?[]const u8 = null,
    index: usize = 0,

    fn at(place: *const Place, index: usize, t: *const Type, text: Text) Place {
        return .{ .type = t, .text = text, .parent = place, .index = index };
    }

    /// A member that is unknown might change the root, so none is skipped.
    fn findMembers(place: *const Place, texts: []?Text) Error!void {
        if (!place.text.isObject()) return place.expected("an object");
        @memset(texts, null);
        var members = place.text.items();
        while (members.next()) |key| {
            const text = for (place.type.fields, texts) |field, *text| {
                if (sameName(field.name, key.unquoted())) break text;
            } else return place.invalid("has the unknown field {f}.", .{key});
            if (text.* != null) return place.invalid("has {f} twice.", .{key});
            text.* = members.next().?;
        }
    }

    fn boolean(place: Place) Error!bool {
        if (std.mem.eql(u8, place.text.bytes, "true")) return true;
        if (std.mem.eql(u8, place.text.bytes, "false")) return false;
        return place.expected("true or false");
    }

    fn integer(place: Place, size: u32) Error!u256 {
        const digits = place.text.unquoted();
        if (std.mem.findNone(u8, digits, "0123456789") == null) {
            if (std.fmt.parseInt(u256, digits, 10)) |number| {
                if (256 - @clz(number) <= 8 * size) return number;
            } else |_| {}
        }
        const message = "should be a decimal integer from 0 to 2^{d} - 1, but is {f}.";
        return place.invalid(message, .{ 8 * size, place.text });
    }

    fn expected(place: Place, what: []const u8) Error {
        return place.invalid("should be {s}, but is {f}.", .{ what, place.text });
    }

    fn invalid(place: Place, comptime message: []const u8, arguments: anytype) Error {
        return fail(error.InvalidJson, "{f} " ++ message, .{place} ++ arguments);
    }

    pub fn format(place: Place, writer: *std.Io.Writer) std.Io.Writer.Error!void {
        const is_deep = if (place.parent) |parent| parent.parent != null else false;
        if (is_deep) try place.parent.?.format(writer);
        const name = place.name orelse return writer.print("[{d}]", .{place.index});
        if (is_deep) try writer.writeByte('.');
        return writer.writeAll(name);
    }
};
