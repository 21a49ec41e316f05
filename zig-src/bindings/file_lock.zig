//! A lock on a file, which the system lets go of however the process ends.

const std = @import("std");
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const blockingIo = @import("../system/io.zig").blockingIo;

const FileLock = @This();
pub const class_name = "FileLock";

file: std.Io.File,

pub const properties = .{
    makeNapiPropertyDescriptor(FileLock, .function, "take"),
};

/// The file exists. Null if another holds its lock, in this process or any other.
pub fn take(path: napi.String) !?FileLock {
    if (std.mem.findScalar(u8, path.bytes, 0) != null) return refuse(error.BadPathName);
    const file = std.Io.Dir.cwd().openFile(blockingIo(), path.bytes, .{
        .mode = .read_write,
        .lock = .exclusive,
        .lock_nonblocking = true,
    }) catch |cause| return if (cause == error.WouldBlock) null else refuse(cause);
    return .{ .file = file };
}

pub fn deinit(lock: *FileLock) void {
    lock.file.close(blockingIo());
}

fn refuse(cause: anyerror) error{WriteFailed} {
    return napi.fail(error.WriteFailed, "the lock cannot be taken: {t}.", .{cause});
}
