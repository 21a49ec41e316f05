//! Secret random bytes from the operating system.

const builtin = @import("builtin");
const std = @import("std");
const blockingIo = @import("io.zig").blockingIo;

pub fn fill(bytes: []u8) !void {
    if (builtin.os.tag != .windows) return blockingIo().randomSecure(bytes);
    // The standard library reads a device that Windows does not document, and that fails in Wine.
    if (RtlGenRandom(bytes.ptr, @intCast(bytes.len)) == 0) return error.EntropyUnavailable;
}

const RtlGenRandom = @extern(
    *const fn (bytes: [*]u8, size: u32) callconv(.winapi) u8,
    .{ .name = "SystemFunction036", .library_name = "advapi32" },
);

test "random: two draws differ in both halves" {
    var draws: [2][32]u8 = @splat(@splat(0));
    for (&draws) |*draw| try fill(draw);
    try std.testing.expect(!std.mem.eql(u8, draws[0][0..16], draws[1][0..16]));
    try std.testing.expect(!std.mem.eql(u8, draws[0][16..], draws[1][16..]));
}
