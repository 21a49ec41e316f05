//! Fills the addon's `exports` object from its list, once for each environment that loads it.

const std = @import("std");
const c = @import("c.zig");
const errors = @import("errors.zig");
const types = @import("types.zig");
const Callback = @import("callback.zig").Callback;
const Class = @import("class.zig").Class;
const Env = @import("env.zig").Env;
const State = @import("state.zig").State;
const makeNapiPropertyDescriptor = @import("descriptor.zig").makeNapiPropertyDescriptor;

pub fn register(comptime exports: anytype, env: c.Env, object: c.Value) ?c.Value {
    comptime checkNames(.{Builtin} ++ exports);
    define(.{Builtin} ++ exports, .{ .raw = env }, object) catch |failure| {
        _ = c.napi_throw_error(env, null, @errorName(failure));
        return null;
    };
    return object;
}

fn define(comptime exports: anytype, env: Env, object: c.Value) !void {
    try State.install(env.raw);
    inline for (exports) |Owner| {
        if (types.isClass(Owner)) {
            try env.setProperty(object, Owner.class_name, try Class(Owner).define(env.raw));
        } else inline for (Owner.properties) |binding| {
            const name = binding.name;
            const arguments = .{ env.raw, name.ptr, name.len, Callback(binding).call, null };
            try env.setProperty(object, name, try errors.get(c.napi_create_function, arguments));
        }
    }
}

/// A second use of a name would silently replace the first.
fn checkNames(comptime exports: anytype) void {
    @setEvalBranchQuota(10_000_000);
    var global: []const []const u8 = &.{};
    for (exports) |Owner| {
        var members: []const []const u8 = &.{ "close", "closed" };
        if (types.isClass(Owner)) claim(&global, Owner.class_name);
        for (Owner.properties) |binding| {
            claim(if (types.isClass(Owner)) &members else &global, binding.name);
        }
    }
}

fn claim(comptime taken: *[]const []const u8, comptime name: []const u8) void {
    for (taken.*) |other| {
        if (std.mem.eql(u8, name, other)) @compileError("'" ++ name ++ "' is exported twice");
    }
    taken.* = taken.* ++ [_][]const u8{name};
}

const Builtin = struct {
    /// The loader hands over `CressetError`, which each environment has a copy of.
    pub fn setErrorClass(env: Env, class: c.Value) !void {
        if (try errors.get(c.napi_typeof, .{ env.raw, class }) != .function) {
            return errors.refuse(env.raw, .type, "setErrorClass: argument 1", "a class", class);
        }
        try (try State.of(env.raw)).setErrorClass(env.raw, class);
    }

    pub const properties = .{makeNapiPropertyDescriptor(@This(), .function, "setErrorClass")};
};
