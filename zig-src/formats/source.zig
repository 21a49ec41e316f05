//! Bytes that are read a range at a time, from memory or from a file too large to want whole.
//! A file is read and never mapped, so one that is cut meanwhile gives an error and no fault.

const std = @import("std");
const Allocator = std.mem.Allocator;
const system = @import("../system/system.zig");
const blockingIo = @import("../system/io.zig").blockingIo;
const fail = system.diagnostic.fail;

pub const Error = error{ OutOfMemory, ReadFailed };

/// Any number of threads may read at once.
pub const Source = struct {
    size: u64,
    origin: union(enum) { file: std.Io.File, memory: []const u8 },

    pub fn of(bytes: []const u8) Source {
        return .{ .size = bytes.len, .origin = .{ .memory = bytes } };
    }

    /// Null for all but a regular file: `system.file.read` reads or explains the rest. One
    /// that fails to open is an error: read whole at a second try, it might be called too large.
    /// A pipe is left unopened, since to close it again would end its writer.
    pub fn open(path: []const u8) system.file.Error!?Source {
        const windows_devices = "\\\\.\\";
        if (std.mem.startsWith(u8, path, windows_devices)) return null;
        if (path.len == 0 or std.mem.findScalar(u8, path, 0) != null) return null;
        const named = std.Io.Dir.cwd().statFile(blockingIo(), path, .{}) catch |cause| {
            return if (cause == error.SystemResources) system.file.explain(cause) else null;
        };
        if (named.kind != .file or named.size == 0) return null;

        const file = std.Io.Dir.cwd().openFile(blockingIo(), path, .{}) catch |cause| {
            return system.file.explain(cause);
        };
        errdefer file.close(blockingIo());
        const opened = file.stat(blockingIo()) catch |cause| return system.file.explain(cause);
        return .{ .size = opened.size, .origin = .{ .file = file } };
    }

    pub fn close(source: Source) void {
        if (source.origin == .file) source.origin.file.close(blockingIo());
    }

    /// The range lies within `size`.
    pub fn read(source: Source, position: u64, output: []u8) error{ReadFailed}!void {
        std.debug.assert(position + output.len <= source.size);
        switch (source.origin) {
            .memory => |bytes| @memcpy(output, bytes[position..][0..output.len]),
            .file => |file| {
                const size = file.readPositionalAll(blockingIo(), output, position) catch 0;
                if (size < output.len) return failToRead(position, output.len);
            },
        }
    }

    pub fn readValue(source: Source, comptime T: type, position: u64) error{ReadFailed}!T {
        var bytes: [@sizeOf(T)]u8 = undefined;
        try source.read(position, &bytes);
        return std.mem.bytesToValue(T, &bytes);
    }

    /// Most of a large copy's time goes to faulting in fresh pages, which threads can share.
    pub fn copy(
        source: Source,
        gpa: Allocator,
        position: u64,
        size: usize,
        threads: u32,
    ) Error!*system.Buffer {
        const buffer = try system.Buffer.create(gpa, size);
        errdefer buffer.release();
        var job: Copy = .{ .source = source, .position = position, .target = buffer.bytes };
        system.parallel.run(threads, size / Copy.piece_size + 1, &job, Copy.piece);
        return if (job.failed.raw) failToRead(position, size) else buffer;
    }
};

const Copy = struct {
    source: Source,
    position: u64,
    target: []u8,
    failed: std.atomic.Value(bool) = .init(false),

    const piece_size = 2 << 20;

    fn piece(job: *Copy, index: usize) void {
        const start = index * piece_size;
        const target = job.target[start..@min(start + piece_size, job.target.len)];
        job.source.read(job.position + start, target) catch job.failed.store(true, .monotonic);
    }
};

fn failToRead(position: u64, size: u64) error{ReadFailed} {
    return fail(
        error.ReadFailed,
        "could not read {f} bytes at byte {f}. The file may have been cut since it was opened.",
        .{ system.grouped(size), system.grouped(position) },
    );
}
