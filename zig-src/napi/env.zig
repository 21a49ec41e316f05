//! The calling environment, for the few bindings that keep something in it. It is valid only during
//! the call, on its thread.

const c = @import("c.zig");
const errors = @import("errors.zig");

const Error = errors.Error;

pub const Env = struct {
    raw: c.Env,

    /// Defines an own property, so that no name, not even `__proto__`, is special.
    pub fn setProperty(env: Env, object: c.Value, name: []const u8, value: c.Value) Error!void {
        const key = try errors.createString(env.raw, name);
        const property: c.PropertyDescriptor = .{
            .name = key,
            .value = value,
            .attributes = .data,
        };
        try errors.check(c.napi_define_properties(env.raw, object, 1, &.{property}));
    }
};
