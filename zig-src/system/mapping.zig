//! Maps a file. On Linux the standard library asks for MAP_SHARED_VALIDATE, which emulators such as
//! qemu-user refuse, and takes the refusal for a bug of its own. Plain MAP_SHARED does as well.

const std = @import("std");
const builtin = @import("builtin");
const File = std.Io.File;
const MemoryMap = File.MemoryMap;

/// As `MemoryMap.create`.
pub fn mapFile(
    io: std.Io,
    file: File,
    options: MemoryMap.CreateOptions,
) (MemoryMap.CreateError || std.posix.MMapError)!MemoryMap {
    if (builtin.os.tag != .linux) return MemoryMap.create(io, file, options);
    const memory = try std.posix.mmap(
        null,
        options.len,
        .{ .READ = options.protection.read, .WRITE = options.protection.write },
        .{ .TYPE = .SHARED, .POPULATE = options.populate },
        file.handle,
        options.offset,
    );
    return .{ .file = file, .offset = options.offset, .memory = memory, .section = {} };
}
