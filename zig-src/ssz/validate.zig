//! Checks that bytes are the one serialization of some value of a type. All other code relies on
//! it, and indexes without asking again.

const std = @import("std");
const fail = @import("../system/system.zig").diagnostic.fail;
const grouped = @import("../system/system.zig").grouped;
const types = @import("types.zig");
const Value = @import("value.zig").Value;

pub const Error = error{ Truncated, InvalidSsz };

const incomplete = " The download may be incomplete.";

pub fn validate(value: Value) Error!void {
    if (value.bytes.len > types.size_max) {
        const message = "SSZ holds at most 4 GiB, but got {f} bytes.";
        return fail(error.InvalidSsz, message, .{grouped(value.bytes.len)});
    }
    const place: Place = .{ .value = value, .whole = value.bytes };
    return place.check();
}

/// A value and the way to it, which messages print as a path.
const Place = struct {
    value: Value,
    whole: []const u8,
    parent: ?*const Place = null,
    index: u64 = 0,

    fn check(place: *const Place) Error!void {
        const t = place.value.type;
        const size = place.value.bytes.len;
        if (size < t.size) return place.failShort(t.size);
        if (!t.variable and size > t.size) {
            return place.invalid("should have {d} bytes, but has {d}.", .{ t.size, size });
        }
        switch (t.kind) {
            .uint, .byte => {},
            .boolean => if (place.value.bytes[0] > 1) {
                return place.invalid("should be 0 or 1, but is {d}.", .{place.value.bytes[0]});
            },
            .bitvector => if (@clz(place.value.bytes[size - 1]) < size * 8 - t.length) {
                return place.invalid("has bits set past its length of {d}.", .{t.length});
            },
            .bitlist => try place.checkBitlist(),
            .vector => if (t.variable) try place.checkList() else try place.checkElements(),
            .list => try place.checkList(),
            .container => try place.checkContainer(),
        }
    }

    fn checkBitlist(place: *const Place) Error!void {
        const bytes = place.value.bytes;
        if (bytes.len == 0 or bytes[bytes.len - 1] == 0) {
            return place.invalid("lacks the bit that marks its length.", .{});
        }
        return place.checkLimit();
    }

    fn checkLimit(place: *const Place) Error!void {
        const limit = place.value.type.length;
        if (place.value.count() <= limit) return;
        const message = "may have {f} elements, but has {f}.";
        return place.invalid(message, .{ grouped(limit), grouped(place.value.count()) });
    }

    fn checkList(place: *const Place) Error!void {
        const element = place.value.type.element;
        const size = place.value.bytes.len;
        if (size == 0) return;
        if (element.variable) {
            try place.checkListOffsets();
        } else if (size % element.size != 0) {
            return place.failShort(size + element.size - size % element.size);
        }
        try place.checkLimit();
        return place.checkElements();
    }

    fn checkListOffsets(place: *const Place) Error!void {
        const value = place.value;
        if (value.bytes.len < types.offset_size) return place.failShort(types.offset_size);
        const first = value.offsetAt(0);
        if (first == 0 or first % types.offset_size != 0) {
            return place.invalid("has a first offset of {d}, no multiple of 4 above 0.", .{first});
        }
        if (value.type.kind == .vector and first != value.type.size) {
            const message = "should have a first offset of {d}, but has {d}.";
            return place.invalid(message, .{ value.type.size, first });
        }
        var previous = first;
        for (0..value.count()) |index| {
            const offset = value.offsetAt(index * types.offset_size);
            try place.checkOffset(index, offset, previous);
            previous = offset;
        }
    }

    fn checkContainer(place: *const Place) Error!void {
        const t = place.value.type;
        var previous: ?usize = null;
        for (t.fields, 0..) |field, index| {
            if (!field.type.variable) continue;
            const offset = place.value.offsetAt(field.position);
            if (previous == null and offset != t.size) {
                const message = "should start at offset {f}, after the fixed part, but has {f}.";
                return place.step(index).invalid(message, .{ grouped(t.size), grouped(offset) });
            }
            try place.checkOffset(index, offset, previous orelse offset);
            previous = offset;
        }
        for (t.fields, 0..) |field, index| {
            if (field.type.constrained) try place.checkChild(index);
        }
    }

    fn checkOffset(place: *const Place, index: u64, offset: usize, previous: usize) Error!void {
        const at = grouped(place.start() + offset);
        if (offset < previous) {
            const message = "starts at byte {f}, before its predecessor at {f}: " ++
                "the offsets run backwards.";
            return place.step(index).invalid(message, .{ at, grouped(place.start() + previous) });
        }
        if (offset <= place.value.bytes.len) return;
        const limit = grouped(place.end());
        if (place.end() < place.whole.len) {
            const message = "starts at byte {f}, but what holds it ends at {f}.";
            return place.step(index).invalid(message, .{ at, limit });
        }
        const message = "{f} starts at byte {f}, but the data ends at {f}." ++ incomplete;
        return fail(error.Truncated, message, .{ place.step(index), at, limit });
    }

    fn checkElements(place: *const Place) Error!void {
        const element = place.value.type.element;
        if (!element.constrained or booleansPass(place.value)) return;
        for (0..place.value.count()) |index| try place.checkChild(index);
    }

    fn checkChild(place: *const Place, index: u64) Error!void {
        var child = place.step(index);
        child.value = place.value.child(index);
        return child.check();
    }

    /// A child by name alone: its bytes cannot be found until the offsets have passed.
    fn step(place: *const Place, index: u64) Place {
        return .{ .value = place.value, .whole = place.whole, .parent = place, .index = index };
    }

    fn start(place: *const Place) usize {
        return @intFromPtr(place.value.bytes.ptr) - @intFromPtr(place.whole.ptr);
    }

    fn end(place: *const Place) usize {
        return place.start() + place.value.bytes.len;
    }

    fn failShort(place: *const Place, needed: usize) Error {
        const sizes = .{ grouped(needed), grouped(place.value.bytes.len) };
        const message = "needs {f} bytes, but has {f}.";
        if (place.end() < place.whole.len) return place.invalid(message, sizes);
        return fail(error.Truncated, "{f} " ++ message ++ incomplete, .{place.*} ++ sizes);
    }

    fn invalid(place: Place, comptime message: []const u8, arguments: anytype) Error {
        return fail(error.InvalidSsz, "{f} " ++ message, .{place} ++ arguments);
    }

    pub fn format(place: Place, writer: *std.Io.Writer) std.Io.Writer.Error!void {
        const parent = place.parent orelse return writer.writeAll("the state");
        if (parent.parent != null) try parent.format(writer);
        const t = parent.value.type;
        if (t.kind != .container) return writer.print("[{d}]", .{place.index});
        if (parent.parent != null) try writer.writeByte('.');
        return writer.writeAll(t.fields[place.index].name);
    }
};

/// The quick way through millions of containers whose only constraints are booleans. False means
/// that the slow way has to look, and to name what is wrong.
fn booleansPass(value: Value) bool {
    const element = value.type.element;
    if (element.kind != .container or element.variable) return false;
    for (element.fields) |field| {
        if (!field.type.constrained) continue;
        if (field.type.kind != .boolean) return false;
        var seen: u8 = 0;
        for (0..value.count()) |index| seen |= value.bytes[index * element.size + field.position];
        if (seen > 1) return false;
    }
    return true;
}

fn expectFailure(t: *const types.Type, bytes: []const u8, failure: Error, text: []const u8) !void {
    try std.testing.expectError(failure, validate(.{ .type = t, .bytes = bytes }));
    const message = @import("../system/system.zig").diagnostic.take(failure).?;
    try std.testing.expectStringStartsWith(message, text);
}

test "offsets that run backwards, past the end, or into the fixed part" {
    const bytes = comptime types.list(types.byte, 4);
    const t = types.container(.{ .a = bytes, .b = bytes });
    try validate(.{ .type = t, .bytes = "\x08\x00\x00\x00\x09\x00\x00\x00xy" });
    try expectFailure(t, "\x08\x00\x00\x00\x07\x00\x00\x00xy", error.InvalidSsz, "b starts at");
    try expectFailure(t, "\x08\x00\x00\x00\x0b\x00\x00\x00xy", error.Truncated, "b starts at");
    try expectFailure(t, "\x04\x00\x00\x00\x09\x00\x00\x00xy", error.InvalidSsz, "a should start");
    try expectFailure(t, "\x08\x00\x00\x00\x08\x00\x00\x00vwxyz", error.InvalidSsz, "b may have 4");
    try expectFailure(t, "\x08\x00\x00", error.Truncated, "the state needs 8 bytes");
}

test "a boolean of 2 is named by its path" {
    const row = comptime types.container(.{ .id = types.uint8, .on = types.boolean });
    const t = types.container(.{ .rows = comptime types.list(row, 4) });
    const message = "rows[1].on should be 0 or 1, but is 2.";
    try expectFailure(t, "\x04\x00\x00\x00\x09\x01\x09\x02", error.InvalidSsz, message);
}

test "bits past a bitvector, and a bitlist unmarked or too long" {
    try validate(.{ .type = types.bitvector(4), .bytes = "\x0f" });
    try expectFailure(types.bitvector(4), "\x10", error.InvalidSsz, "the state has bits set");
    try validate(.{ .type = types.bitlist(8), .bytes = "\xff\x01" });
    try expectFailure(types.bitlist(8), "\xff\x02", error.InvalidSsz, "the state may have 8");
    try expectFailure(types.bitlist(8), "\xff\x00", error.InvalidSsz, "the state lacks");
    try expectFailure(types.bitlist(8), "", error.InvalidSsz, "the state lacks");
}

test "a list of variable elements with a bad first offset" {
    const t = types.list(comptime types.bitlist(8), 4);
    try validate(.{ .type = t, .bytes = "\x04\x00\x00\x00\x01" });
    try expectFailure(t, "\x00\x00\x00\x00\x01", error.InvalidSsz, "the state has a first offset");
    const message = "[0] starts at byte 4,294,967,292";
    try expectFailure(t, "\xfc\xff\xff\xff\x01", error.Truncated, message);
}
