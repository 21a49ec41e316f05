//! Turns failures into JavaScript exceptions: a Zig error into a `CressetError`, and an argument
//! of the wrong kind into a `TypeError` or `RangeError` that says what was expected and what came.

const std = @import("std");
const diagnostic = @import("../system/diagnostic.zig");
const c = @import("c.zig");
const names = @import("names.zig");
const State = @import("state.zig").State;

pub const Error = error{
    /// An exception is already on its way to the caller.
    Thrown,
    NodeApiFailed,
    OutOfMemory,
    Closed,
    NumberNotExact,
    ResultTooLarge,
    TooManyHandles,
};

pub inline fn check(status: c.Status) Error!void {
    if (status != .ok) return failed(status);
}

fn failed(status: c.Status) Error {
    const format = "A Node-API call failed with status {d}.";
    return diagnostic.fail(error.NodeApiFailed, format, .{@intFromEnum(status)});
}

/// Calls a Node-API function whose last parameter receives its result, and returns that.
pub inline fn get(comptime function: anytype, arguments: anytype) Error!Result(function) {
    var result: Result(function) = undefined;
    try check(@call(.auto, function, arguments ++ .{&result}));
    return result;
}

fn Result(comptime function: anytype) type {
    const parameters = @typeInfo(@TypeOf(function)).@"fn".params;
    return @typeInfo(parameters[parameters.len - 1].type.?).pointer.child;
}

pub fn createString(env: c.Env, bytes: []const u8) Error!c.Value {
    // An empty slice may point anywhere.
    const start = if (bytes.len == 0) "" else bytes.ptr;
    return get(c.napi_create_string_utf8, .{ env, start, bytes.len });
}

/// Throws `failure` with the message recorded on this thread. Returns what a callback then must.
pub fn throw(env: c.Env, failure: anyerror) ?c.Value {
    @branchHint(.cold);
    throwWithMessage(env, failure, diagnostic.take(failure));
    return null;
}

/// An exception that is already pending is the cause, so it stays.
pub fn throwWithMessage(env: c.Env, failure: anyerror, message: ?[]const u8) void {
    if (get(c.napi_is_exception_pending, .{env}) catch true) return;
    if (createError(env, failure, message)) |exception| {
        _ = c.napi_throw(env, exception);
    } else |_| {
        _ = c.napi_throw_error(env, null, @errorName(failure));
    }
}

fn createError(env: c.Env, failure: anyerror, message: ?[]const u8) Error!c.Value {
    var code_buffer: [128]u8 = undefined;
    var words_buffer: [128]u8 = undefined;
    const code = names.snakeCase(&code_buffer, @errorName(failure));
    const words = words_buffer[0..code.len];
    _ = std.mem.replace(u8, code, "_", " ", words);
    words[0] = std.ascii.toUpper(words[0]);

    const reference = (try State.of(env)).error_class orelse return error.NodeApiFailed;
    const class = try get(c.napi_get_reference_value, .{ env, reference });
    const arguments: [2]c.Value = .{
        try createString(env, code),
        try createString(env, message orelse words),
    };
    return get(c.napi_new_instance, .{ env, class, arguments.len, &arguments });
}

pub const Kind = enum { type, range };

/// Throws "`where` must be `expected`, got `value`."
pub fn refuse(
    env: c.Env,
    kind: Kind,
    where: []const u8,
    expected: []const u8,
    value: c.Value,
) Error {
    @branchHint(.cold);
    var buffer: [128]u8 = undefined;
    const got = describe(env, value, &buffer) catch "something else";
    return throwFormatted(env, kind, "{s} must be {s}, got {s}.", .{ where, expected, got });
}

pub fn throwFormatted(env: c.Env, kind: Kind, comptime format: []const u8, values: anytype) Error {
    @branchHint(.cold);
    var buffer: [diagnostic.message_size_max:0]u8 = undefined;
    var writer: std.Io.Writer = .fixed(&buffer);
    writer.print(format, values) catch {};
    buffer[writer.end] = 0;
    _ = switch (kind) {
        .type => c.napi_throw_type_error(env, null, &buffer),
        .range => c.napi_throw_range_error(env, null, &buffer),
    };
    return error.Thrown;
}

/// Runs none of the caller's code: only primitives are turned into text.
fn describe(env: c.Env, value: c.Value, buffer: []u8) ![]const u8 {
    var text_buffer: [96]u8 = undefined;
    return switch (try get(c.napi_typeof, .{ env, value })) {
        .undefined, .null, .boolean, .number => spell(env, value, buffer),
        .bigint => std.fmt.bufPrint(buffer, "{s}n", .{try spell(env, value, &text_buffer)}),
        .string => std.fmt.bufPrint(buffer, "\"{s}\"", .{try spell(env, value, &text_buffer)}),
        .symbol => "a symbol",
        .function => "a function",
        else => describeObject(env, value, buffer),
    };
}

fn describeObject(env: c.Env, value: c.Value, buffer: []u8) ![]const u8 {
    var kind: c.TypedArrayType = undefined;
    var length: usize = 0;
    if (c.napi_get_typedarray_info(env, value, &kind, &length, null, null, null) == .ok) {
        const name = std.enums.tagName(c.TypedArrayType, kind) orelse "TypedArray";
        return std.fmt.bufPrint(buffer, "{s}({d})", .{ name, length });
    }
    if (!try get(c.napi_is_array, .{ env, value })) return "an object";
    const count = try get(c.napi_get_array_length, .{ env, value });
    return std.fmt.bufPrint(buffer, "Array({d})", .{count});
}

/// The start of a primitive's text, with an ellipsis if there is more.
fn spell(env: c.Env, value: c.Value, buffer: []u8) Error![]const u8 {
    const ellipsis = "...";
    const text = try get(c.napi_coerce_to_string, .{ env, value });
    const whole = try get(c.napi_get_value_string_utf8, .{ env, text, null, 0 });
    const room = buffer.len - ellipsis.len;
    const size = try get(c.napi_get_value_string_utf8, .{ env, text, buffer.ptr, room });
    if (size == whole) return buffer[0..size];
    buffer[size..][0..ellipsis.len].* = ellipsis.*;
    return buffer[0 .. size + ellipsis.len];
}
