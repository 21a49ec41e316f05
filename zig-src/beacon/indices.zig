//! Validator indices, which fit 32 bits because a state is smaller than 4 GiB.

const std = @import("std");
const system = @import("../system/system.zig");

pub const Indices = struct {
    items: []u32,
    buffer: *system.Buffer,

    /// The items are undefined.
    pub fn init(gpa: std.mem.Allocator, count: usize) error{OutOfMemory}!Indices {
        const buffer = try system.Buffer.create(gpa, count * @sizeOf(u32));
        return .{ .items = @ptrCast(@alignCast(buffer.bytes)), .buffer = buffer };
    }

    pub fn deinit(indices: Indices) void {
        indices.buffer.release();
    }
};
