//! Runs a job on libuv's pool and settles a promise with its outcome. Node calls `complete` for all
//! queued work, even while a worker is being terminated, so that is where everything is released.

const std = @import("std");
const diagnostic = @import("../system/diagnostic.zig");
const c = @import("c.zig");
const errors = @import("errors.zig");
const to_js = @import("to_js.zig");
const types = @import("types.zig");
const Scope = @import("scope.zig").Scope;

const allocator = std.heap.c_allocator;

pub fn Task(comptime Job: type) type {
    return struct {
        /// The call's arguments live here, and so as long as the job.
        scope: Scope,
        job: ?Job,
        work: ?c.AsyncWork,
        deferred: c.Deferred,
        outcome: anyerror!types.Payload(types.Promise(Job).Outcome),
        /// A diagnostic belongs to its thread, so the pool's is carried over in here.
        message: ?[]const u8,
        message_buffer: [diagnostic.message_size_max]u8,

        const Self = @This();

        pub fn create(env: c.Env) errors.Error!*Self {
            const task = try allocator.create(Self);
            task.scope.init(env);
            task.job = null;
            task.work = null;
            task.outcome = error.Cancelled;
            task.message = null;
            return task;
        }

        pub fn destroy(task: *Self) void {
            if (task.work) |work| _ = c.napi_delete_async_work(task.scope.env, work);
            if (@hasDecl(Job, "deinit")) if (task.job) |*job| job.deinit();
            task.scope.deinit();
            allocator.destroy(task);
        }

        /// Returns the promise. After success the task destroys itself; after failure, the caller.
        pub fn start(task: *Self, job: Job, name: []const u8) errors.Error!c.Value {
            const env = task.scope.env;
            task.job = job;
            const label = try errors.createString(env, name);
            const arguments = .{ env, null, label, execute, complete, task };
            task.work = try errors.get(c.napi_create_async_work, arguments);
            const promise = try errors.get(c.napi_create_promise, .{ env, &task.deferred });
            const status = c.napi_queue_async_work(env, task.work.?);
            // Only settling frees a deferred, so work that cannot be queued ends as cancelled.
            if (status != .ok) complete(env, status, task);
            return promise;
        }

        fn execute(_: c.Env, data: *anyopaque) callconv(.c) void {
            const task: *Self = @ptrCast(@alignCast(data));
            task.outcome = task.job.?.run();
            _ = task.outcome catch |failure| {
                const message = diagnostic.take(failure) orelse return;
                @memcpy(task.message_buffer[0..message.len], message);
                task.message = task.message_buffer[0..message.len];
            };
        }

        fn complete(env: c.Env, _: c.Status, data: *anyopaque) callconv(.c) void {
            const task: *Self = @ptrCast(@alignCast(data));
            defer task.destroy();
            if (task.outcome) |result| {
                if (to_js.create(env, result)) |value| {
                    _ = c.napi_resolve_deferred(env, task.deferred, value);
                    return;
                } else |failure| _ = errors.throw(env, failure);
            } else |failure| errors.throwWithMessage(env, failure, task.message);

            const exception = errors.get(c.napi_get_and_clear_last_exception, .{env}) catch return;
            _ = c.napi_reject_deferred(env, task.deferred, exception);
        }
    };
}
