//! Memory for results that may be hundreds of megabytes, and so want huge pages.

const std = @import("std");
const napi = @import("../napi/napi.zig");
const Buffer = @import("../system/system.zig").Buffer;

/// The items are undefined.
pub fn allocate(comptime Element: type, count: usize) !napi.Owned(Element) {
    const buffer = try Buffer.create(std.heap.c_allocator, count * @sizeOf(Element));
    const release = struct {
        fn release(context: ?*anyopaque, _: []Element) void {
            @as(*Buffer, @ptrCast(@alignCast(context))).release();
        }
    }.release;
    return .{ .items = @ptrCast(@alignCast(buffer.bytes)), .context = buffer, .release = release };
}
