//! The types that exist only to cross the boundary, and the one classification of all that can.

const std = @import("std");
const c = @import("c.zig");

/// UTF-8 text, as opposed to bytes. A lone surrogate arrives as U+FFFD.
pub const String = struct { bytes: []const u8 };

/// A large result, handed to JavaScript without a copy. `release` runs exactly once, on the
/// JavaScript thread: when the array is collected, or at once if it cannot be handed over.
pub fn Owned(comptime Element: type) type {
    return struct {
        items: []Element,
        context: ?*anyopaque = null,
        release: *const fn (context: ?*anyopaque, items: []Element) void,

        pub const napi_shape: Shape = .owned;

        /// Undefined items from the C heap. Until they are returned, `deinit` frees them.
        pub fn allocate(count: usize) error{OutOfMemory}!@This() {
            return .{ .items = try std.heap.c_allocator.alloc(Element, count), .release = free };
        }

        pub fn deinit(owned: @This()) void {
            owned.release(owned.context, owned.items);
        }

        fn free(_: ?*anyopaque, items: []Element) void {
            std.heap.c_allocator.free(items);
        }
    };
}

/// A promise of what `job.run()` returns on a thread of the pool.
pub fn Promise(comptime Job: type) type {
    return struct {
        job: Job,

        pub const napi_shape: Shape = .promise;
        pub const Outcome = @typeInfo(@TypeOf(Job.run)).@"fn".return_type.?;
    };
}

pub const Shape = enum {
    void,
    boolean,
    integer,
    float,
    enumeration,
    optional,
    string,
    /// A JavaScript value, as it is.
    value,
    /// A slice, an array or a pointer to an array, of numbers that have a typed array.
    typed_array,
    /// The same, of anything else.
    list,
    owned,
    object,
    choice,
    /// A pointer to a class.
    handle,
    /// A class by value.
    instance,
    promise,
    unsupported,
};

pub inline fn shapeOf(comptime T: type) Shape {
    if (T == String) return .string;
    if (T == c.Value) return .value;
    if (ElementOf(T)) |Element| return if (typedArrayOf(Element) != null) .typed_array else .list;
    return switch (@typeInfo(T)) {
        .void => .void,
        .bool => .boolean,
        .int => .integer,
        .float => if (T == f64) .float else .unsupported,
        .@"enum" => |info| if (info.is_exhaustive) .enumeration else .unsupported,
        .optional => .optional,
        .@"union" => |info| if (info.tag_type != null) .choice else .unsupported,
        .pointer => |info| if (info.size == .one and isClass(info.child)) .handle else .unsupported,
        .@"struct" => |info| {
            if (isClass(T)) return .instance;
            if (@hasDecl(T, "napi_shape")) return T.napi_shape;
            return if (info.is_tuple) .unsupported else .object;
        },
        else => .unsupported,
    };
}

pub inline fn isClass(comptime T: type) bool {
    return @typeInfo(T) == .@"struct" and @hasDecl(T, "class_name");
}

/// The element of a slice, an array or a pointer to an array.
pub inline fn ElementOf(comptime T: type) ?type {
    return switch (@typeInfo(T)) {
        .array => |info| info.child,
        .pointer => |info| switch (info.size) {
            .slice => info.child,
            .one => if (@typeInfo(info.child) == .array) ElementOf(info.child) else null,
            else => null,
        },
        else => null,
    };
}

/// The length of a sequence whose type fixes it.
pub inline fn lengthOf(comptime T: type) ?usize {
    return switch (@typeInfo(T)) {
        .array => |info| info.len,
        .pointer => |info| if (info.size == .one) lengthOf(info.child) else null,
        else => null,
    };
}

pub inline fn isWritable(comptime T: type) bool {
    return @typeInfo(T) == .pointer and !@typeInfo(T).pointer.is_const;
}

pub inline fn typedArrayOf(comptime Element: type) ?c.TypedArrayType {
    return switch (Element) {
        i8 => .Int8Array,
        u8 => .Uint8Array,
        i16 => .Int16Array,
        u16 => .Uint16Array,
        i32 => .Int32Array,
        u32 => .Uint32Array,
        f32 => .Float32Array,
        f64 => .Float64Array,
        i64 => .BigInt64Array,
        u64 => .BigUint64Array,
        else => null,
    };
}

/// `T` without its error set.
pub fn Payload(comptime T: type) type {
    return if (@typeInfo(T) == .error_union) @typeInfo(T).error_union.payload else T;
}

/// Integers above this, and below its negative, are not exact as numbers.
pub const safe_integer_max = (1 << 53) - 1;

/// The tags of an enum, each in quotation marks.
pub fn quotedTags(comptime T: type, comptime separator: []const u8) []const u8 {
    var text: []const u8 = "";
    for (@typeInfo(T).@"enum".fields, 0..) |field, index| {
        text = text ++ (if (index > 0) separator else "") ++ "\"" ++ field.name ++ "\"";
    }
    return text;
}
