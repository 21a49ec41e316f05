//! The life of a native value that a JavaScript object stands for. The value ends when it is closed
//! or collected and no call or job still uses it. Node runs finalizers only when the event loop
//! turns, so `close` also unwraps the object, which then holds nothing native. Only the JavaScript
//! thread touches the counts.

const std = @import("std");
const diagnostic = @import("../system/diagnostic.zig");
const c = @import("c.zig");
const errors = @import("errors.zig");
const State = @import("state.zig").State;

const allocator = std.heap.c_allocator;
const Error = errors.Error;

/// One for each class; its address is the class's identity.
pub const Class = struct {
    name: []const u8,
    nativeSize: *const fn (*Header) usize,
    deinit: *const fn (*Header) void,
    destroy: *const fn (*Header) void,

    pub fn failClosed(class: *const Class) error{Closed} {
        return diagnostic.fail(error.Closed, "This {s} is closed.", .{class.name});
    }

    /// The address also keeps apart two versions of the addon in one process.
    fn tag(class: *const Class) c.TypeTag {
        return .{ .lower = @intFromPtr(class), .upper = 0xc7e5_5e70_9b1d_42a6 };
    }
};

pub const Header = struct {
    class: *const Class,
    /// Calls and jobs that are using the value. Its maker is the first.
    users: u32 = 1,
    /// JavaScript objects and functions that point here and are not yet collected.
    wrappers: u32 = 0,
    phase: enum { open, closing, ended } = .open,
    reported_size: usize = 0,

    pub inline fn retain(header: *Header) Error!void {
        if (header.phase != .open) return header.class.failClosed();
        header.users += 1;
    }

    pub inline fn release(header: *Header, env: c.Env) void {
        header.users -= 1;
        header.settle(env);
    }

    /// `object` wraps this header. Bound methods still point here, to answer a late call.
    pub fn close(header: *Header, env: c.Env, object: c.Value) void {
        if (header.phase == .open) header.phase = .closing;
        var unwrapped: ?*anyopaque = null;
        if (c.napi_remove_wrap(env, object, &unwrapped) == .ok) header.wrappers -= 1;
        header.settle(env);
    }

    /// The size is read only while nobody uses the value, since a job may be changing it.
    inline fn settle(header: *Header, env: c.Env) void {
        if (header.users > 0) return;
        if (header.phase != .open or header.wrappers == 0) return header.end(env);
        header.report(env, header.class.nativeSize(header));
    }

    fn end(header: *Header, env: c.Env) void {
        if (header.phase != .ended) header.class.deinit(header);
        header.phase = .ended;
        header.report(env, 0);
        if (header.wrappers == 0) header.class.destroy(header);
    }

    inline fn report(header: *Header, env: c.Env, size: usize) void {
        if (size == header.reported_size) return;
        const change = @as(i64, @intCast(size)) - @as(i64, @intCast(header.reported_size));
        header.reported_size = size;
        var total: i64 = 0;
        _ = c.napi_adjust_external_memory(env, change, &total);
    }

    /// Makes `object` stand for this value.
    pub fn wrap(header: *Header, env: c.Env, object: c.Value) Error!void {
        try errors.check(c.napi_wrap(env, object, header, finalize, null, null));
        header.wrappers += 1;
        try errors.check(c.napi_type_tag_object(env, object, &header.class.tag()));
    }

    /// A function that carries this header as its data, and keeps it alive.
    pub fn bind(header: *Header, env: c.Env, name: []const u8, call: c.Callback) Error!c.Value {
        const arguments = .{ env, name.ptr, name.len, call, header };
        const function = try errors.get(c.napi_create_function, arguments);
        try errors.check(c.napi_add_finalizer(env, function, header, finalize, null, null));
        header.wrappers += 1;
        return function;
    }

    fn finalize(env: c.Env, data: ?*anyopaque, _: ?*anyopaque) callconv(.c) void {
        const header: *Header = @ptrCast(@alignCast(data));
        header.wrappers -= 1;
        header.settle(env);
    }
};

pub fn Box(comptime T: type) type {
    return struct {
        header: Header,
        value: T,

        pub const class: Class = .{
            .name = T.class_name,
            .nativeSize = nativeSize,
            .deinit = deinit,
            .destroy = destroy,
        };

        /// Owns `value` from here on, also on failure. The caller releases the header.
        pub fn create(value: T) Error!*Header {
            errdefer discard(value);
            const box = try allocator.create(@This());
            box.* = .{ .header = .{ .class = &class }, .value = value };
            return &box.header;
        }

        pub fn discard(value: T) void {
            var owned = value;
            if (@hasDecl(T, "deinit")) T.deinit(&owned);
        }

        pub inline fn of(header: *Header) *@This() {
            return @alignCast(@fieldParentPtr("header", header));
        }

        fn nativeSize(header: *Header) usize {
            return if (@hasDecl(T, "nativeSize")) of(header).value.nativeSize() else 0;
        }

        fn deinit(header: *Header) void {
            if (@hasDecl(T, "deinit")) of(header).value.deinit();
        }

        fn destroy(header: *Header) void {
            allocator.destroy(of(header));
        }
    };
}

/// A new object for `value`, which it owns from here on, also on failure.
pub fn instantiate(env: c.Env, value: anytype) Error!c.Value {
    const header = try Box(@TypeOf(value)).create(value);
    defer header.release(env);
    const state = try State.of(env);
    const reference = state.constructors.get(header.class) orelse {
        const format = "The class {s} is missing from the addon's exports.";
        return diagnostic.fail(error.NodeApiFailed, format, .{header.class.name});
    };
    const constructor = try errors.get(c.napi_get_reference_value, .{ env, reference });
    state.adopting = header;
    defer state.adopting = null;
    return errors.get(c.napi_new_instance, .{ env, constructor, 0, null });
}

/// The header of `value`, which may be anything: what another addon wrapped is never read. The
/// two look-ups cost several times the call itself, which is why there are bound methods.
pub fn unwrap(env: c.Env, class: *const Class, value: c.Value, where: []const u8) Error!*Header {
    return try find(env, class, value, where) orelse class.failClosed();
}

/// As `unwrap`, but null for an instance that has been closed.
pub fn find(env: c.Env, class: *const Class, value: c.Value, where: []const u8) Error!?*Header {
    const tagged = try errors.get(c.napi_typeof, .{ env, value }) == .object and
        try errors.get(c.napi_check_object_type_tag, .{ env, value, &class.tag() });
    if (tagged) {
        var header: ?*anyopaque = null;
        const status = c.napi_unwrap(env, value, &header);
        if (status != .invalid_arg) try errors.check(status);
        return @ptrCast(@alignCast(header));
    }

    var buffer: [128]u8 = undefined;
    const expected = std.fmt.bufPrint(&buffer, "an instance of {s}", .{class.name});
    return errors.refuse(env, .type, where, expected catch class.name, value);
}
