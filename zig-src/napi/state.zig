//! What the addon remembers, once for each environment: the main thread and every worker have
//! their own. No finalizer reads it, so the order in which an environment ends does not matter.

const std = @import("std");
const c = @import("c.zig");
const errors = @import("errors.zig");
const handle = @import("handle.zig");

const allocator = std.heap.c_allocator;

pub const State = struct {
    error_class: ?c.Reference = null,
    constructors: std.AutoHashMapUnmanaged(*const handle.Class, c.Reference) = .empty,
    /// Set while native code calls a constructor, which then wraps this and builds nothing.
    adopting: ?*handle.Header = null,

    pub fn install(env: c.Env) errors.Error!void {
        const state = try allocator.create(State);
        errdefer allocator.destroy(state);
        state.* = .{};
        try errors.check(c.napi_set_instance_data(env, state, finalize, null));
    }

    pub fn of(env: c.Env) errors.Error!*State {
        return @ptrCast(@alignCast(try errors.get(c.napi_get_instance_data, .{env})));
    }

    pub fn addClass(state: *State, env: c.Env, class: *const handle.Class, value: c.Value) !void {
        try state.constructors.ensureUnusedCapacity(allocator, 1);
        const reference = try errors.get(c.napi_create_reference, .{ env, value, 1 });
        state.constructors.putAssumeCapacityNoClobber(class, reference);
    }

    pub fn setErrorClass(state: *State, env: c.Env, value: c.Value) !void {
        const reference = try errors.get(c.napi_create_reference, .{ env, value, 1 });
        if (state.error_class) |previous| _ = c.napi_delete_reference(env, previous);
        state.error_class = reference;
    }

    fn finalize(env: c.Env, data: ?*anyopaque, _: ?*anyopaque) callconv(.c) void {
        const state: *State = @ptrCast(@alignCast(data));
        if (state.error_class) |reference| _ = c.napi_delete_reference(env, reference);
        var references = state.constructors.valueIterator();
        while (references.next()) |reference| _ = c.napi_delete_reference(env, reference.*);
        state.constructors.deinit(allocator);
        allocator.destroy(state);
    }
};
