//! A temporary folder for tests of code that takes a path. Import this file as `Scratch`.

const std = @import("std");
const Scratch = @This();

folder: std.testing.TmpDir,
path: [std.Io.Dir.max_path_bytes]u8 = undefined,

pub fn init() Scratch {
    return .{ .folder = std.testing.tmpDir(.{}) };
}

pub fn deinit(scratch: *Scratch) void {
    scratch.folder.cleanup();
}

/// Returns the file's path, which is valid until the next call.
pub fn write(scratch: *Scratch, name: []const u8, data: []const u8) ![]const u8 {
    const dir = scratch.folder.dir;
    try dir.writeFile(std.testing.io, .{ .sub_path = name, .data = data });
    return scratch.path[0..try dir.realPathFile(std.testing.io, name, &scratch.path)];
}
