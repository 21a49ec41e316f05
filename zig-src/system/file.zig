//! Reads a whole file, pipe or device into a `Buffer`. Messages leave out the path, which the
//! caller puts in front of them.

const std = @import("std");
const builtin = @import("builtin");
const Allocator = std.mem.Allocator;
const File = std.Io.File;
const Buffer = @import("buffer.zig").Buffer;
const blockingIo = @import("io.zig").blockingIo;
const fail = @import("diagnostic.zig").fail;
const parallel = @import("parallel.zig");

pub const Error = Allocator.Error ||
    error{ FileNotFound, AccessDenied, IsDirectory, ReadFailed, TooLarge };

pub const Options = struct {
    size_max: u64,
    threads: u32,
    /// What cannot be mapped, such as a pipe, is read all the same.
    mapped: bool = false,
};

/// Names standard input on every system, Windows too.
pub const standard_input_path = "/dev/stdin";

/// One huge page, so that no two threads fault in the same one, and that the pieces of a stream
/// go back to the system one by one.
const piece_size = 2 << 20;

/// `path` is UTF-8 on every system.
pub fn read(gpa: Allocator, path: []const u8, options: Options) Error!*Buffer {
    // Opening it by name fails where it is a socket, as it is in a child of Node.
    if (std.mem.eql(u8, path, standard_input_path)) return readStream(gpa, .stdin(), options);

    const file = try open(path);
    defer file.close(blockingIo());
    if (!isOnDisk(file)) return readStream(gpa, file, options);

    const stat = file.stat(blockingIo()) catch |cause| return explain(cause);
    // Files that the kernel makes up as they are read claim to be empty.
    if (stat.kind != .file or stat.size == 0) return readStream(gpa, file, options);
    if (stat.size > options.size_max) return fail(
        error.TooLarge,
        "expected at most {d} bytes, but the file has {d}.",
        .{ options.size_max, stat.size },
    );
    if (options.mapped) {
        if (try Buffer.map(gpa, file, stat.size)) |buffer| return buffer;
    }
    return readRegular(gpa, file, stat, options.threads);
}

fn open(path: []const u8) Error!File {
    if (path.len == 0) return explain(error.FileNotFound);
    // The system would stop at the zero byte, and open some other file.
    if (std.mem.findScalar(u8, path, 0) != null) return explain(error.BadPathName);
    const options: std.Io.Dir.OpenFileOptions = .{ .allow_directory = false };
    return std.Io.Dir.cwd().openFile(blockingIo(), path, options) catch |cause| explain(cause);
}

/// On Windows, `stat` describes a pipe as a file of the size that happens to be waiting in it.
fn isOnDisk(file: File) bool {
    if (builtin.os.tag != .windows) return true;
    const file_type_disk = 1;
    return GetFileType(file.handle) == file_type_disk;
}

extern "kernel32" fn GetFileType(handle: std.os.windows.HANDLE) callconv(.winapi) u32;

/// Words a failure of the system, and gives it one of our names.
pub fn explain(cause: anyerror) Error {
    return switch (cause) {
        error.FileNotFound, error.NotDir => fail(error.FileNotFound, "there is no such file.", .{}),
        error.BadPathName => fail(error.FileNotFound, "no file can have this name.", .{}),
        error.NameTooLong => fail(error.FileNotFound, "the path is too long.", .{}),
        error.IsDir => fail(error.IsDirectory, "expected a file, got a directory.", .{}),
        error.AccessDenied, error.PermissionDenied => fail(
            error.AccessDenied,
            "this user has no permission to read the file.",
            .{},
        ),
        else => fail(error.ReadFailed, "the system could not read the file ({t}).", .{cause}),
    };
}

fn readRegular(gpa: Allocator, file: File, before: File.Stat, threads: u32) Error!*Buffer {
    const buffer = try Buffer.create(gpa, before.size);
    errdefer buffer.release();

    var reading: Reading = .{ .file = file, .bytes = buffer.bytes };
    const piece_count = (buffer.bytes.len + piece_size - 1) / piece_size;
    parallel.run(threads, piece_count, &reading, Reading.readPiece);

    const after = file.stat(blockingIo()) catch |cause| return explain(cause);
    if (after.size != before.size or after.mtime.nanoseconds != before.mtime.nanoseconds) {
        return fail(
            error.ReadFailed,
            "the file changed while it was read: it had {d} bytes, and now has {d}. " ++
                "It may still be downloading.",
            .{ before.size, after.size },
        );
    }
    if (reading.failure.raw != 0) return explain(@errorFromInt(reading.failure.raw));
    return buffer;
}

const Reading = struct {
    file: File,
    bytes: []u8,
    /// An error's number, or 0. The caller words it, since a message belongs to its thread.
    failure: std.atomic.Value(u16) = .init(0),

    fn readPiece(reading: *Reading, index: usize) void {
        if (reading.failure.load(.monotonic) != 0) return;
        reading.fill(index * piece_size) catch |cause| {
            reading.failure.store(@intFromError(cause), .monotonic);
        };
    }

    fn fill(reading: *const Reading, start: usize) !void {
        const piece = reading.bytes[start..@min(start + piece_size, reading.bytes.len)];
        const size = try reading.file.readPositionalAll(blockingIo(), piece, start);
        if (size < piece.len) return error.EndOfStream;
    }
};

/// Collects pieces until the size is known. Each is freed as it is copied, so the peak is one
/// piece more than the result.
fn readStream(gpa: Allocator, file: File, options: Options) Error!*Buffer {
    var pieces: std.ArrayList(*Buffer) = .empty;
    defer pieces.deinit(gpa);
    errdefer for (pieces.items) |piece| piece.release();

    var size: usize = 0;
    while (size == pieces.items.len * piece_size) {
        try pieces.ensureUnusedCapacity(gpa, 1);
        pieces.appendAssumeCapacity(try Buffer.create(gpa, piece_size));
        size += try fillFromStream(file, pieces.getLast().bytes);
        if (size > options.size_max) return fail(
            error.TooLarge,
            "expected at most {d} bytes, but the input goes on past that.",
            .{options.size_max},
        );
    }

    const buffer = try Buffer.create(gpa, size);
    for (pieces.items, 0..) |piece, index| {
        const target = buffer.bytes[index * piece_size .. @min((index + 1) * piece_size, size)];
        @memcpy(target, piece.bytes[0..target.len]);
        piece.release();
    }
    return buffer;
}

/// Fewer bytes than asked for mean the end of the stream.
fn fillFromStream(file: File, bytes: []u8) Error!usize {
    var size: usize = 0;
    while (size < bytes.len) {
        size += file.readStreaming(blockingIo(), &.{bytes[size..]}) catch |cause| switch (cause) {
            error.EndOfStream => break,
            error.WouldBlock => try awaitInput(file),
            else => return explain(cause),
        };
    }
    return size;
}

/// Node makes standard input non-blocking as soon as a program mentions `process.stdin`.
fn awaitInput(file: File) Error!u0 {
    if (builtin.os.tag == .windows) return explain(error.WouldBlock);
    var request = [_]std.c.pollfd{.{ .fd = file.handle, .events = std.c.POLL.IN, .revents = 0 }};
    _ = std.posix.poll(&request, -1) catch |cause| return explain(cause);
    return 0;
}

const testing = std.testing;
const Scratch = @import("test_scratch.zig");
const roomy: Options = .{ .size_max = 1 << 30, .threads = 3 };

fn expectContents(gpa: Allocator, path: []const u8, options: Options, data: []const u8) !void {
    const buffer = try read(gpa, path, options);
    defer buffer.release();
    try testing.expectEqualSlices(u8, data, buffer.bytes);
    try testing.expectEqual(options.mapped and data.len > 0, buffer.origin == .mapping);
}

fn noise(size: usize) ![]u8 {
    const bytes = try testing.allocator.alloc(u8, size);
    var generator: std.Random.DefaultPrng = .init(size);
    generator.fill(bytes);
    return bytes;
}

test "files of no, one and several pieces, read and mapped, with any allocation failing" {
    var scratch: Scratch = .init();
    defer scratch.deinit();
    for ([_]usize{ 0, 1, piece_size, 2 * piece_size + 5 }) |size| {
        const data = try noise(size);
        defer testing.allocator.free(data);
        const path = try scratch.write("état 状態.ssz", data);
        for ([_]bool{ false, true }) |mapped| {
            const options: Options = .{ .size_max = size, .threads = 3, .mapped = mapped };
            const arguments = .{ path, options, data };
            try testing.checkAllAllocationFailures(testing.allocator, expectContents, arguments);
        }
    }
}

test "a missing file, a directory, impossible paths and a file past the limit" {
    var scratch: Scratch = .init();
    defer scratch.deinit();
    const gpa = testing.allocator;
    for ([_][]const u8{ "", "no/such.ssz", "build.zig\x00.ssz", "x" ** 40_000 }) |path| {
        try testing.expectError(error.FileNotFound, read(gpa, path, roomy));
    }
    try testing.expectError(error.IsDirectory, read(gpa, ".", roomy));
    const path = try scratch.write("five", "12345");
    try testing.expectError(error.TooLarge, read(gpa, path, .{ .size_max = 4, .threads = 1 }));
}

test "a file that shrinks or grows after its size was taken" {
    var scratch: Scratch = .init();
    defer scratch.deinit();
    for ([_][]const u8{ "123", "1234567" }) |later| {
        const file = try open(try scratch.write("changing", "12345"));
        defer file.close(testing.io);
        const before = try file.stat(testing.io);
        _ = try scratch.write("changing", later);
        try testing.expectError(error.ReadFailed, readRegular(testing.allocator, file, before, 1));
    }
}

fn feedPipe(end: File, data: []const u8) void {
    defer end.close(testing.io);
    end.writeStreamingAll(testing.io, data) catch |cause| @panic(@errorName(cause));
}

test "a non-blocking pipe that ends on and after the boundary of a piece" {
    if (builtin.os.tag == .windows) return error.SkipZigTest;
    for ([_]usize{ piece_size, 2 * piece_size + 5 }) |size| {
        const data = try noise(size);
        defer testing.allocator.free(data);
        var ends: [2]std.c.fd_t = undefined;
        try testing.expectEqual(0, std.c.pipe(&ends));
        const flags: c_int = @bitCast(std.c.O{ .NONBLOCK = true });
        try testing.expectEqual(0, std.c.fcntl(ends[0], std.c.F.SETFL, flags));
        const source: File = .{ .handle = ends[0], .flags = .{ .nonblocking = true } };
        defer source.close(testing.io);
        const sink: File = .{ .handle = ends[1], .flags = .{ .nonblocking = false } };
        const feeder = try std.Thread.spawn(.{}, feedPipe, .{ sink, data });
        defer feeder.join();

        const buffer = try readStream(testing.allocator, source, roomy);
        defer buffer.release();
        try testing.expectEqualSlices(u8, data, buffer.bytes);
    }
}

test "a device without end stops at the limit" {
    if (builtin.os.tag == .windows) return error.SkipZigTest;
    const options: Options = .{ .size_max = 3 << 20, .threads = 1, .mapped = true };
    try testing.expectError(error.TooLarge, read(testing.allocator, "/dev/zero", options));
}
