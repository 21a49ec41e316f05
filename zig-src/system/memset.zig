//! Replaces the `memset` of Zig's runtime, which stores a byte at a time and is linked in front of
//! the C library's. A safe build calls it for every `undefined` array.

const std = @import("std");
const builtin = @import("builtin");

const Line = @Vector(16, u8);

comptime {
    // Measured on Linux alone, and only an optimised build gains.
    if (builtin.mode != .Debug and builtin.os.tag == .linux) {
        @export(&memset, .{ .name = "memset", .visibility = .hidden });
    }
}

fn memset(target: ?[*]u8, value: c_int, size: usize) callconv(.c) ?[*]u8 {
    @setRuntimeSafety(false);
    // Or the loops below would become calls to this function.
    @disableIntrinsics();
    const byte: u8 = @truncate(@as(c_uint, @bitCast(value)));
    if (size < @sizeOf(Line)) {
        for (0..size) |index| target.?[index] = byte;
        return target;
    }
    const lines: [*]align(1) Line = @ptrCast(target.?);
    for (lines[0 .. size / @sizeOf(Line)]) |*line| line.* = @splat(byte);
    @as(*align(1) Line, @ptrCast(target.? + size - @sizeOf(Line))).* = @splat(byte);
    return target;
}

test "every size and alignment is filled, and nothing beside it" {
    for (0..70) |size| {
        var bytes: [100]u8 = @splat(1);
        const start = size % 17;
        _ = memset(bytes[start..].ptr, 0x1fe, size);
        for (bytes, 0..) |byte, index| {
            const inside = index >= start and index < start + size;
            try std.testing.expectEqual(@as(u8, if (inside) 0xfe else 1), byte);
        }
    }
}
