//! Derives from a descriptor the function that Node calls: check the receiver, read the arguments,
//! call the binding, and convert its result or its error.

const std = @import("std");
const c = @import("c.zig");
const errors = @import("errors.zig");
const from_js = @import("from_js.zig");
const handle = @import("handle.zig");
const to_js = @import("to_js.zig");
const types = @import("types.zig");
const Descriptor = @import("descriptor.zig").Descriptor;
const Scope = @import("scope.zig").Scope;
const Task = @import("promise.zig").Task;

pub fn Callback(comptime binding: Descriptor) type {
    return struct {
        const Result = binding.Result();
        const deferred = types.shapeOf(Result) == .promise;
        const label = binding.label();
        const arguments = binding.arguments();

        pub fn call(env: c.Env, info: c.CallbackInfo) callconv(.c) ?c.Value {
            const result = if (deferred) start(env, info) else run(env, info);
            return result catch |failure| errors.throw(env, failure);
        }

        inline fn run(env: c.Env, info: c.CallbackInfo) !?c.Value {
            // With safety on, every call would begin by filling the scope's buffers with 0xaa.
            @setRuntimeSafety(false);
            var scope: Scope = undefined;
            scope.init(env);
            defer scope.deinit();
            const result = try invoke(&scope, info);
            return if (Result == void) null else try to_js.create(env, result);
        }

        fn start(env: c.Env, info: c.CallbackInfo) !?c.Value {
            const task = try Task(@FieldType(Result, "job")).create(env);
            errdefer task.destroy();
            return try task.start((try invoke(&task.scope, info)).job, label);
        }

        pub inline fn invoke(scope: *Scope, info: c.CallbackInfo) anyerror!Result {
            @setEvalBranchQuota(100_000);
            const env = scope.env;
            var values: [arguments.len]c.Value = undefined;
            var count: usize = values.len;
            var this: c.Value = undefined;
            var data: ?*anyopaque = null;
            try errors.check(c.napi_get_cb_info(env, info, &count, &values, &this, &data));
            if (count > values.len) {
                const format = "{s}: expected at most {d} {s}, got {d}.";
                const noun = if (values.len == 1) "argument" else "arguments";
                const details = .{ label, values.len, noun, count };
                return errors.throwFormatted(env, .type, format, details);
            }

            var parameters: std.meta.ArgsTuple(binding.Function()) = undefined;
            inline for (comptime binding.roles(), 0..) |role, index| switch (role) {
                .receiver => parameters[index] = try receiver(scope, this, data),
                .allocator => parameters[index] = try scope.allocator(),
                .env => parameters[index] = .{ .raw = env },
                .argument => {},
            };
            // A getter of an options object could detach a buffer, so buffers are borrowed last.
            inline for (.{ true, false }) |scripted| inline for (arguments, 0..) |index, position| {
                const T = binding.Parameter(index);
                if (from_js.runsJavaScript(T) != scripted) continue;
                parameters[index] = try from_js.read(T, scope, values[position], .{
                    .name = std.fmt.comptimePrint("{s}: argument {d}", .{ label, position + 1 }),
                    .borrow = !deferred,
                });
            };
            return @call(.auto, @field(binding.Owner, binding.name), parameters);
        }

        inline fn receiver(scope: *Scope, this: c.Value, data: ?*anyopaque) !*binding.Owner {
            const Box = handle.Box(binding.Owner);
            const header: *handle.Header = if (binding.kind == .bound_method)
                @ptrCast(@alignCast(data))
            else
                try handle.unwrap(scope.env, &Box.class, this, label ++ ": this");
            try scope.hold(header);
            return &Box.of(header).value;
        }
    };
}
