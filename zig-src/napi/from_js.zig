//! Reads a JavaScript value as a Zig type, strictly: nothing is coerced, rounded or cut.

const std = @import("std");
const c = @import("c.zig");
const errors = @import("errors.zig");
const handle = @import("handle.zig");
const names = @import("names.zig");
const types = @import("types.zig");
const Scope = @import("scope.zig").Scope;

const Error = errors.Error;
const get = errors.get;

/// A sparse array can claim four billion elements at no cost to its maker.
const list_length_max = 1 << 24;

pub const Place = struct {
    /// For messages: "open: argument 2.threads".
    name: []const u8,
    /// Whether a typed array may be used where it lies: only if no JavaScript, which could detach
    /// it, runs before the value's last use.
    borrow: bool,

    fn inner(comptime place: Place, comptime suffix: []const u8) Place {
        return .{ .name = place.name ++ suffix, .borrow = false };
    }
};

/// Whether reading a `T` can run the caller's getters and proxy traps.
pub inline fn runsJavaScript(comptime T: type) bool {
    return switch (types.shapeOf(T)) {
        .object, .list => true,
        .optional => runsJavaScript(@typeInfo(T).optional.child),
        else => false,
    };
}

pub inline fn read(comptime T: type, scope: *Scope, value: c.Value, comptime place: Place) Error!T {
    const env = scope.env;
    switch (types.shapeOf(T)) {
        .value => return value,
        .boolean => return readPrimitive(bool, env, value, place.name),
        .float => return readPrimitive(f64, env, value, place.name),
        .integer => return readInteger(T, env, value, place.name),
        .string => return .{ .bytes = try readString(scope, value, place.name) },
        .enumeration => return readEnumeration(T, scope, value, place.name),
        .typed_array => return fit(T, try readTypedArray(T, scope, value, place)),
        .list => return fit(T, try readList(T, scope, value, place)),
        .object => return readObject(T, scope, value, place),
        .optional => {
            const kind = try get(c.napi_typeof, .{ env, value });
            if (kind == .undefined or kind == .null) return null;
            return try read(@typeInfo(T).optional.child, scope, value, place);
        },
        .handle => {
            const Box = handle.Box(@typeInfo(T).pointer.child);
            const header = try handle.unwrap(env, &Box.class, value, place.name);
            try scope.hold(header);
            return &Box.of(header).value;
        },
        else => comptime unreachable,
    }
}

inline fn readPrimitive(comptime T: type, env: c.Env, value: c.Value, where: []const u8) Error!T {
    var result: T = undefined;
    const function = if (T == bool) c.napi_get_value_bool else c.napi_get_value_double;
    if (function(env, value, &result) == .ok) return result;
    return errors.refuse(env, .type, where, if (T == bool) "a boolean" else "a number", value);
}

inline fn readInteger(comptime T: type, env: c.Env, value: c.Value, where: []const u8) Error!T {
    var number: f64 = 0;
    const status = c.napi_get_value_double(env, value, &number);
    if (status != .ok) return readBigInt(T, env, value, where);

    const min = @max(std.math.minInt(T), -types.safe_integer_max);
    const max = @min(std.math.maxInt(T), types.safe_integer_max);
    if (number >= min and number <= max) {
        const integer: i64 = @intFromFloat(number);
        if (@as(f64, @floatFromInt(integer)) == number) return @intCast(integer);
    }
    const beyond = if (max < std.math.maxInt(T)) " or a bigint" else "";
    return errors.refuse(env, .range, where, comptime range(min, max) ++ beyond, value);
}

fn readBigInt(comptime T: type, env: c.Env, value: c.Value, where: []const u8) Error!T {
    const word_count = @max(1, (@bitSizeOf(T) + 63) / 64);
    var words: [word_count]u64 = @splat(0);
    var count: usize = word_count;
    var negative: c_int = 0;
    if (c.napi_get_value_bigint_words(env, value, &negative, &count, &words) != .ok) {
        return errors.refuse(env, .type, where, "an integer", value);
    }
    if (count <= word_count) {
        const magnitude: @Int(.unsigned, word_count * 64) = @bitCast(words);
        const signed: @Int(.signed, word_count * 64 + 1) = magnitude;
        if (std.math.cast(T, if (negative != 0) -signed else signed)) |integer| return integer;
    }
    const expected = comptime range(std.math.minInt(T), std.math.maxInt(T));
    return errors.refuse(env, .range, where, expected, value);
}

fn range(comptime min: comptime_int, comptime max: comptime_int) []const u8 {
    @setEvalBranchQuota(100_000);
    return std.fmt.comptimePrint("an integer from {d} to {d}", .{ min, max });
}

inline fn readString(scope: *Scope, value: c.Value, where: []const u8) Error![]const u8 {
    const room = scope.text[scope.text_size..];
    var size: usize = 0;
    if (c.napi_get_value_string_utf8(scope.env, value, room.ptr, room.len, &size) != .ok) {
        return errors.refuse(scope.env, .type, where, "a string", value);
    }
    // Node stops before a character that does not fit, so the text is known to be whole only if
    // the longest character and the terminator would still have fitted.
    if (size + 4 + 1 > room.len) return readLongString(scope, value);
    scope.text_size += size;
    return room[0..size];
}

fn readLongString(scope: *Scope, value: c.Value) Error![]const u8 {
    const size = try get(c.napi_get_value_string_utf8, .{ scope.env, value, null, 0 });
    const room = try (try scope.allocator()).alloc(u8, size + 1);
    const end = try get(c.napi_get_value_string_utf8, .{ scope.env, value, room.ptr, room.len });
    return room[0..end];
}

fn readEnumeration(comptime T: type, scope: *Scope, value: c.Value, where: []const u8) Error!T {
    const expected = comptime "one of " ++ types.quotedTags(T, ", ");
    if (try get(c.napi_typeof, .{ scope.env, value }) != .string) {
        return errors.refuse(scope.env, .type, where, expected, value);
    }
    return std.meta.stringToEnum(T, try readString(scope, value, where)) orelse
        errors.refuse(scope.env, .range, where, expected, value);
}

fn Items(comptime T: type) type {
    return []types.ElementOf(T).?;
}

/// `items`, whose length is already checked, as the slice, array or pointer that was asked for.
inline fn fit(comptime T: type, items: Items(T)) T {
    const length = types.lengthOf(T) orelse return items;
    return if (@typeInfo(T) == .array) items[0..length].* else items[0..length];
}

fn readTypedArray(
    comptime T: type,
    scope: *Scope,
    value: c.Value,
    comptime place: Place,
) !Items(T) {
    const Element = types.ElementOf(T).?;
    const wanted = comptime types.typedArrayOf(Element).?;
    const env = scope.env;
    var kind: c.TypedArrayType = undefined;
    var length: usize = 0;
    var data: ?[*]u8 = null;
    var buffer: c.Value = undefined;
    const status = c.napi_get_typedarray_info(env, value, &kind, &length, &data, &buffer, null);
    const expected = comptime sized(@tagName(wanted), T);
    if (status != .ok or kind != wanted) {
        return errors.refuse(env, .type, place.name, expected, value);
    }
    if (length == 0 and try get(c.napi_is_detached_arraybuffer, .{ env, buffer })) {
        return errors.throwFormatted(env, .type, "{s} is detached from its buffer.", .{place.name});
    }
    if (length != types.lengthOf(T) orelse length) {
        return errors.refuse(env, .range, place.name, expected, value);
    }
    if (length == 0) return &.{};
    if (!std.mem.isAligned(@intFromPtr(data), @alignOf(Element))) {
        return errors.throwFormatted(env, .range, "{s} is not aligned in memory.", .{place.name});
    }

    const items = @as([*]Element, @ptrCast(@alignCast(data)))[0..length];
    if (types.isWritable(T) or @typeInfo(T) == .array) return items;
    // Another thread could change shared memory between a check and the use that relies on it.
    if (place.borrow and try get(c.napi_is_arraybuffer, .{ env, buffer })) return items;
    return (try scope.allocator()).dupe(Element, items);
}

fn sized(comptime class: []const u8, comptime T: type) []const u8 {
    @setEvalBranchQuota(100_000);
    const noun = (if (class[0] == 'A' or class[0] == 'I') "an " else "a ") ++ class;
    const length = types.lengthOf(T) orelse return noun;
    return std.fmt.comptimePrint("{s} of length {d}", .{ noun, length });
}

fn readList(comptime T: type, scope: *Scope, value: c.Value, comptime place: Place) !Items(T) {
    const Element = types.ElementOf(T).?;
    const env = scope.env;
    const expected = comptime sized("Array", T);
    var length: u32 = 0;
    if (c.napi_get_array_length(env, value, &length) != .ok) {
        return errors.refuse(env, .type, place.name, expected, value);
    }
    if (length != types.lengthOf(T) orelse length) {
        return errors.refuse(env, .range, place.name, expected, value);
    }
    if (length > list_length_max) {
        const limit = std.fmt.comptimePrint("an Array of at most {d} elements", .{list_length_max});
        return errors.refuse(env, .range, place.name, limit, value);
    }
    const items = try (try scope.allocator()).alloc(Element, length);
    for (items, 0..) |*item, index| {
        const element = try get(c.napi_get_element, .{ env, value, @as(u32, @intCast(index)) });
        item.* = try read(Element, scope, element, place.inner("[]"));
    }
    return items;
}

fn readObject(comptime T: type, scope: *Scope, value: c.Value, comptime place: Place) Error!T {
    @setEvalBranchQuota(100_000);
    const env = scope.env;
    const kind = try get(c.napi_typeof, .{ env, value });
    if (kind != .object or try get(c.napi_is_array, .{ env, value })) {
        return errors.refuse(env, .type, place.name, "an object", value);
    }
    var result: T = undefined;
    inline for (@typeInfo(T).@"struct".fields) |field| {
        const name = names.camelCase(field.name);
        const member = try get(c.napi_get_named_property, .{ env, value, name.ptr });
        const defaulted = field.default_value_ptr != null and
            try get(c.napi_typeof, .{ env, member }) == .undefined;
        @field(result, field.name) = if (defaulted)
            field.defaultValue().?
        else
            try read(field.type, scope, member, place.inner("." ++ name));
    }
    return result;
}
