//! Makes a JavaScript value of a Zig one. What the value owns (new instances, `Owned` arrays) is
//! either handed over or released, on every path.

const std = @import("std");
const diagnostic = @import("../system/diagnostic.zig");
const c = @import("c.zig");
const errors = @import("errors.zig");
const handle = @import("handle.zig");
const names = @import("names.zig");
const types = @import("types.zig");

const Error = errors.Error;
const get = errors.get;

// V8 ends the process, rather than throws, when it is asked for much more than these.
const buffer_size_max = std.math.maxInt(u32);
const string_size_max = (1 << 29) - 24;
const list_length_max = 1 << 26;

pub fn create(env: c.Env, value: anytype) Error!c.Value {
    const T = @TypeOf(value);
    return switch (types.shapeOf(T)) {
        .value => value,
        .void => get(c.napi_get_undefined, .{env}),
        .boolean => get(c.napi_get_boolean, .{ env, value }),
        .float => get(c.napi_create_double, .{ env, value }),
        .integer => if (@bitSizeOf(T) > 64) createBigInt(env, value) else createNumber(env, value),
        .enumeration => errors.createString(env, @tagName(value)),
        .string => {
            try checkSize("bytes of text", value.bytes.len, string_size_max);
            return errors.createString(env, value.bytes);
        },
        .optional => if (value) |present| create(env, present) else get(c.napi_get_null, .{env}),
        .typed_array => createCopy(env, types.ElementOf(T).?, value[0..]),
        .list => createList(env, types.ElementOf(T).?, value[0..]),
        .owned => createExternal(env, value),
        .object => createObject(env, value),
        .instance => handle.instantiate(env, value),
        .choice => switch (value) {
            inline else => |chosen| create(env, chosen),
        },
        else => @compileError(@typeName(T) ++ " cannot cross to JavaScript"),
    };
}

/// Releases what a value owns, when it will never reach JavaScript.
pub fn discard(value: anytype) void {
    const T = @TypeOf(value);
    switch (types.shapeOf(T)) {
        .owned => value.deinit(),
        .instance => handle.Box(T).discard(value),
        .optional => if (value) |present| discard(present),
        .list => for (value) |item| discard(item),
        .object => inline for (@typeInfo(T).@"struct".fields) |field| {
            discard(@field(value, field.name));
        },
        .choice => switch (value) {
            inline else => |chosen| discard(chosen),
        },
        else => {},
    }
}

fn checkSize(unit: []const u8, size: usize, size_max: usize) Error!void {
    if (size <= size_max) return;
    const format = "A result may hold at most {d} {s}, but this one has {d}.";
    return diagnostic.fail(error.ResultTooLarge, format, .{ size_max, unit, size });
}

inline fn createNumber(env: c.Env, integer: anytype) Error!c.Value {
    if (std.math.cast(i32, integer)) |small| return get(c.napi_create_int32, .{ env, small });
    if (@abs(integer) > types.safe_integer_max) {
        const format = "{d} is not exact as a number, which holds integers up to 2^53 - 1.";
        return diagnostic.fail(error.NumberNotExact, format, .{integer});
    }
    return get(c.napi_create_double, .{ env, @as(f64, @floatFromInt(integer)) });
}

fn createBigInt(env: c.Env, integer: anytype) Error!c.Value {
    const word_count = (@bitSizeOf(@TypeOf(integer)) + 63) / 64;
    const magnitude: @Int(.unsigned, word_count * 64) = @abs(integer);
    const words: [word_count]u64 = @bitCast(magnitude);
    return get(c.napi_create_bigint_words, .{ env, @intFromBool(integer < 0), word_count, &words });
}

fn createCopy(env: c.Env, comptime Element: type, items: []const Element) Error!c.Value {
    const bytes = std.mem.sliceAsBytes(items);
    try checkSize("bytes", bytes.len, buffer_size_max);
    var data: ?[*]u8 = null;
    const buffer = try get(c.napi_create_arraybuffer, .{ env, bytes.len, &data });
    if (bytes.len > 0) @memcpy(data.?, bytes);
    return createView(env, Element, buffer, items.len);
}

fn createView(env: c.Env, comptime Element: type, buffer: c.Value, length: usize) Error!c.Value {
    const kind = types.typedArrayOf(Element).?;
    return get(c.napi_create_typedarray, .{ env, kind, length, buffer, 0 });
}

/// V8 counts an external buffer's bytes by itself, so they are not reported a second time.
fn createExternal(env: c.Env, owned: anytype) Error!c.Value {
    const Element = types.ElementOf(@TypeOf(owned.items)).?;
    if (try lend(env, owned)) |buffer| return createView(env, Element, buffer, owned.items.len);
    defer owned.deinit();
    return createCopy(env, Element, owned.items);
}

/// Lent memory comes back only when the event loop turns, but V8 frees a copy whenever it collects.
const lent_size_min = 64 << 10;

/// Null if the runtime did not take the memory, which is then still the caller's.
fn lend(env: c.Env, owned: anytype) Error!?c.Value {
    const Owned = @TypeOf(owned);
    const bytes = std.mem.sliceAsBytes(owned.items);
    if (bytes.len < lent_size_min or bytes.len > buffer_size_max) return null;
    const finalize = struct {
        fn finalize(_: c.Env, _: ?*anyopaque, hint: ?*anyopaque) callconv(.c) void {
            const kept: *Owned = @ptrCast(@alignCast(hint));
            kept.deinit();
            std.heap.c_allocator.destroy(kept);
        }
    }.finalize;

    const kept = std.heap.c_allocator.create(Owned) catch return null;
    kept.* = owned;
    var buffer: c.Value = undefined;
    const createBuffer = c.napi_create_external_arraybuffer;
    switch (createBuffer(env, bytes.ptr, bytes.len, finalize, kept, &buffer)) {
        .no_external_buffers_allowed, .pending_exception, .cannot_run_js => {
            std.heap.c_allocator.destroy(kept);
            return null;
        },
        // After any other failure Node calls the finalizer itself.
        else => |status| try errors.check(status),
    }
    return buffer;
}

fn createList(env: c.Env, comptime Element: type, items: []const Element) Error!c.Value {
    var taken: usize = 0;
    errdefer discard(items[taken..]);
    try checkSize("elements", items.len, list_length_max);
    const list = try get(c.napi_create_array_with_length, .{ env, items.len });
    for (items, 0..) |item, index| {
        taken += 1;
        try errors.check(c.napi_set_element(env, list, @intCast(index), try create(env, item)));
    }
    return list;
}

fn createObject(env: c.Env, value: anytype) Error!c.Value {
    const fields = @typeInfo(@TypeOf(value)).@"struct".fields;
    var taken: usize = 0;
    errdefer inline for (fields, 0..) |field, index| {
        if (index >= taken) discard(@field(value, field.name));
    };
    var properties: [fields.len]c.PropertyDescriptor = undefined;
    inline for (fields, &properties) |field, *property| {
        taken += 1;
        const member = try create(env, @field(value, field.name));
        const name = names.camelCase(field.name);
        property.* = .{ .utf8name = name, .value = member, .attributes = .data };
    }
    const object = try get(c.napi_create_object, .{env});
    try errors.check(c.napi_define_properties(env, object, properties.len, &properties));
    return object;
}
