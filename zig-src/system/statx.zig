//! Zig's standard library calls `statx`, which musl has only from 1.2.5 (Alpine 3.20). An older
//! musl would refuse to load the addon, so the addon brings its own.

const std = @import("std");
const builtin = @import("builtin");
const linux = std.os.linux;

comptime {
    if (builtin.abi.isMusl()) @export(&statx, .{ .name = "statx", .visibility = .hidden });
}

fn statx(
    folder: linux.fd_t,
    path: [*:0]const u8,
    flags: u32,
    mask: linux.STATX,
    result: *linux.Statx,
) callconv(.c) c_int {
    const status = linux.errno(linux.statx(folder, path, flags, mask, result));
    if (status == .SUCCESS) return 0;
    std.c._errno().* = @intFromEnum(status);
    return -1;
}
