//! Hashes a JavaScript key. Strings are read as UTF-16, since UTF-8 would make one key of all
//! those that differ only in a lone surrogate.

const std = @import("std");
const core = @import("../limiter/limiter.zig");
const napi = @import("../napi/napi.zig");
const c = napi.c;

const short_length_max = 256;

pub inline fn hash(env: napi.Env, secret: core.Secret, key: napi.Value) !u128 {
    // With safety on, every check would begin by filling the buffer.
    @setRuntimeSafety(false);
    var units: [short_length_max + 2]u16 = undefined;
    var length: usize = 0;
    if (c.napi_get_value_string_utf16(env.raw, key, &units, units.len, &length) != .ok) {
        return hashOther(env, secret, key);
    }
    if (length > short_length_max) return hashLong(env, secret, key);
    return core.Key.hash(secret, .string, @ptrCast(units[0..length]));
}

fn hashLong(env: napi.Env, secret: core.Secret, key: napi.Value) !u128 {
    var length: usize = 0;
    _ = c.napi_get_value_string_utf16(env.raw, key, null, 0, &length);
    const units = try std.heap.c_allocator.alloc(u16, length + 1);
    defer std.heap.c_allocator.free(units);
    _ = c.napi_get_value_string_utf16(env.raw, key, units.ptr, units.len, &length);
    return core.Key.hash(secret, .string, @ptrCast(units[0..length]));
}

fn hashOther(env: napi.Env, secret: core.Secret, key: napi.Value) !u128 {
    var words: [2]u64 = @splat(0);
    var count = words.len;
    var negative: c_int = 0;
    if (c.napi_get_value_bigint_words(env.raw, key, &negative, &count, &words) == .ok) {
        if (negative == 0 and count <= words.len) {
            return core.Key.hash(secret, .bigint, std.mem.asBytes(&words));
        }
        return napi.fail(error.InvalidKey, "expected a bigint key from 0 to 2^128 - 1.", .{});
    }
    const bytes = view(u8, env, key) orelse
        return napi.fail(error.InvalidKey, "expected a string, a bigint or a Uint8Array.", .{});
    return core.Key.hash(secret, .bytes, bytes);
}

/// The memory of a Uint8Array or a Float64Array, or null for anything else.
pub fn view(comptime T: type, env: napi.Env, value: napi.Value) ?[]T {
    var kind: c.TypedArrayType = undefined;
    var length: usize = 0;
    var data: ?[*]u8 = null;
    const status = c.napi_get_typedarray_info(env.raw, value, &kind, &length, &data, null, null);
    const wanted: c.TypedArrayType = if (T == u8) .Uint8Array else .Float64Array;
    if (status != .ok or kind != wanted) return null;
    if (length == 0) return &.{};
    if (!std.mem.isAligned(@intFromPtr(data), @alignOf(T))) return null;
    return @as([*]T, @ptrCast(@alignCast(data)))[0..length];
}

/// Whether `value` is a typed array on a SharedArrayBuffer.
pub fn isShared(env: napi.Env, value: napi.Value) bool {
    var kind: c.TypedArrayType = undefined;
    var buffer: c.Value = undefined;
    const status = c.napi_get_typedarray_info(env.raw, value, &kind, null, null, &buffer, null);
    var is_plain = true;
    if (status == .ok) _ = c.napi_is_arraybuffer(env.raw, buffer, &is_plain);
    return !is_plain;
}
