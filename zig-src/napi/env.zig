//! For results whose shape is known only at run time: a binding that takes an `Env` builds them
//! piece by piece and returns a `Value`. Both are valid only during the call, on its thread.

const c = @import("c.zig");
const errors = @import("errors.zig");
const to_js = @import("to_js.zig");

const Error = errors.Error;

pub const Env = struct {
    raw: c.Env,

    /// Converts anything that a binding could return.
    pub fn create(env: Env, value: anytype) Error!c.Value {
        return to_js.create(env.raw, value);
    }

    pub fn createObject(env: Env) Error!c.Value {
        return errors.get(c.napi_create_object, .{env.raw});
    }

    pub fn createArray(env: Env) Error!c.Value {
        return errors.get(c.napi_create_array_with_length, .{ env.raw, 0 });
    }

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

    pub fn setElement(env: Env, array: c.Value, index: u32, value: c.Value) Error!void {
        try errors.check(c.napi_set_element(env.raw, array, index, value));
    }
};
