//! Defines the JavaScript class of a Zig struct: its constructor, its own properties, and the
//! `close`, `closed` and `Symbol.dispose` that every class has.

const c = @import("c.zig");
const errors = @import("errors.zig");
const handle = @import("handle.zig");
const Callback = @import("callback.zig").Callback;
const Descriptor = @import("descriptor.zig").Descriptor;
const Scope = @import("scope.zig").Scope;
const State = @import("state.zig").State;

const get = errors.get;

pub fn Class(comptime T: type) type {
    return struct {
        const Box = handle.Box(T);
        const name: []const u8 = T.class_name;
        const constructor_binding: ?Descriptor = for (T.properties) |binding| {
            if (binding.kind == .constructor) break binding;
        } else null;

        pub fn define(env: c.Env) !c.Value {
            const own = comptime properties();
            var all = own[0..own.len].* ++ [_]c.PropertyDescriptor{
                .{ .utf8name = "closed", .getter = closed, .attributes = .accessor },
                .{ .utf8name = "close", .method = close },
                .{ .method = close },
            };
            all[all.len - 1].name = try disposeSymbol(env);
            const count = all.len - @intFromBool(all[all.len - 1].name == null);
            const arguments = .{ env, name.ptr, name.len, construct, null, count, &all };
            const constructor = try get(c.napi_define_class, arguments);
            try (try State.of(env)).addClass(env, &Box.class, constructor);
            return constructor;
        }

        fn properties() []const c.PropertyDescriptor {
            var found: []const c.PropertyDescriptor = &.{};
            for (T.properties) |binding| {
                var property: c.PropertyDescriptor = .{ .utf8name = binding.name };
                switch (binding.kind) {
                    .getter => property.getter = Callback(binding).call,
                    .method, .function => property.method = Callback(binding).call,
                    .bound_method, .constructor => continue,
                }
                property.attributes.static = binding.kind == .function;
                property.attributes.writable = binding.kind != .getter;
                found = found ++ [_]c.PropertyDescriptor{property};
            }
            return found;
        }

        fn construct(env: c.Env, info: c.CallbackInfo) callconv(.c) ?c.Value {
            return constructChecked(env, info) catch |failure| errors.throw(env, failure);
        }

        fn constructChecked(env: c.Env, info: c.CallbackInfo) !c.Value {
            if (try get(c.napi_get_new_target, .{ env, info }) == null) {
                return errors.throwFormatted(env, .type, "{s} must be called with new.", .{name});
            }
            const this = try thisOf(env, info);
            const state = try State.of(env);
            if (state.adopting) |header| {
                state.adopting = null;
                return attach(env, header, this);
            }
            const binding = constructor_binding orelse
                return errors.throwFormatted(env, .type, "{s} has no public constructor.", .{name});
            var scope: Scope = undefined;
            scope.init(env);
            defer scope.deinit();
            const header = try Box.create(try Callback(binding).invoke(&scope, info));
            defer header.release(env);
            return attach(env, header, this);
        }

        fn attach(env: c.Env, header: *handle.Header, this: c.Value) !c.Value {
            try header.wrap(env, this);
            inline for (T.properties) |binding| {
                if (binding.kind != .bound_method) continue;
                const function = try header.bind(env, binding.name, Callback(binding).call);
                const property: c.PropertyDescriptor = .{
                    .utf8name = binding.name,
                    .value = function,
                };
                try errors.check(c.napi_define_properties(env, this, 1, &.{property}));
            }
            return this;
        }

        fn close(env: c.Env, info: c.CallbackInfo) callconv(.c) ?c.Value {
            const this = thisOf(env, info) catch |failure| return errors.throw(env, failure);
            const header = handle.find(env, &Box.class, this, name ++ ".close: this") catch |cause|
                return errors.throw(env, cause);
            if (header) |open| open.close(env, this);
            return null;
        }

        fn closed(env: c.Env, info: c.CallbackInfo) callconv(.c) ?c.Value {
            const this = thisOf(env, info) catch |failure| return errors.throw(env, failure);
            const header = handle.find(env, &Box.class, this, name ++ ".closed: this") catch |cause|
                return errors.throw(env, cause);
            const is_open = header != null and header.?.phase == .open;
            return get(c.napi_get_boolean, .{ env, !is_open }) catch null;
        }
    };
}

fn thisOf(env: c.Env, info: c.CallbackInfo) !c.Value {
    var this: c.Value = undefined;
    try errors.check(c.napi_get_cb_info(env, info, null, null, &this, null));
    return this;
}

/// Null in a context that lacks `Symbol.dispose`, as one made by `node:vm` does on Node 20.
fn disposeSymbol(env: c.Env) !?c.Value {
    const global = try get(c.napi_get_global, .{env});
    const symbols = try get(c.napi_get_named_property, .{ env, global, "Symbol" });
    const dispose = try get(c.napi_get_named_property, .{ env, symbols, "dispose" });
    return if (try get(c.napi_typeof, .{ env, dispose }) == .symbol) dispose else null;
}
