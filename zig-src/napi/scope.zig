//! What one call holds until it ends: its arguments' memory and the handles that it reads. A
//! synchronous call keeps its scope on the stack; one that returns a promise, on the heap.

const std = @import("std");
const diagnostic = @import("../system/diagnostic.zig");
const c = @import("c.zig");
const Error = @import("errors.zig").Error;
const Header = @import("handle.zig").Header;

pub const Scope = struct {
    env: c.Env,
    arena: ?*std.heap.ArenaAllocator,
    held_count: usize,
    text_size: usize,
    held: [handle_count_max]*Header,
    /// Short strings land here, and cost no allocation.
    text: [512]u8,

    const handle_count_max = 16;

    /// In place, so that the two buffers are never written or copied unless used.
    pub inline fn init(scope: *Scope, env: c.Env) void {
        scope.env = env;
        scope.arena = null;
        scope.held_count = 0;
        scope.text_size = 0;
    }

    pub inline fn deinit(scope: *Scope) void {
        for (scope.held[0..scope.held_count]) |header| header.release(scope.env);
        if (scope.arena) |arena| {
            arena.deinit();
            std.heap.c_allocator.destroy(arena);
        }
    }

    pub fn allocator(scope: *Scope) error{OutOfMemory}!std.mem.Allocator {
        if (scope.arena == null) {
            scope.arena = try std.heap.c_allocator.create(std.heap.ArenaAllocator);
            scope.arena.?.* = .init(std.heap.c_allocator);
        }
        return scope.arena.?.allocator();
    }

    pub inline fn hold(scope: *Scope, header: *Header) Error!void {
        if (scope.held_count == handle_count_max) {
            const format = "A call takes at most {d} handles.";
            return diagnostic.fail(error.TooManyHandles, format, .{handle_count_max});
        }
        try header.retain();
        scope.held[scope.held_count] = header;
        scope.held_count += 1;
    }
};
