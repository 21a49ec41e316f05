//! Turns a file or a caller's bytes into plain bytes of our own, whatever their compression. The
//! encoding is told by content, never by a name. Messages leave out the path.

const std = @import("std");
const Allocator = std.mem.Allocator;
const system = @import("../system/system.zig");
const Buffer = system.Buffer;
const fail = system.diagnostic.fail;
const gzip = @import("gzip.zig");
const snappy = @import("snappy.zig");
const snappy_framed = @import("snappy_framed.zig");

pub const Error = @import("failure.zig").Error || error{UnsupportedEncoding};

pub const Options = struct {
    /// Neither the input nor what it decodes to may be larger.
    size_max: u64 = 2 << 30,
    threads: u32,
    /// Maps a plain file instead of reading it. Compressed files are mapped only to be decoded.
    mapped: bool = false,
    /// Asked first, because plain data may begin with any bytes, a magic number too.
    isPlain: *const fn (bytes: []const u8) bool,
};

/// Bytes in no known encoding come back as they are, for the caller to diagnose.
pub fn loadFile(
    gpa: Allocator,
    path: []const u8,
    options: Options,
) (Error || system.file.Error)!*Buffer {
    const contents = try system.file.read(gpa, path, .{
        .size_max = options.size_max,
        .threads = options.threads,
        .mapped = options.mapped,
    });
    defer contents.release();
    return try decode(gpa, contents.bytes, options) orelse contents.retain();
}

/// As `loadFile`, and never an alias of `bytes`. If another thread changes them meanwhile, the
/// result is an error or some mixture of old and new, and no access is out of bounds.
pub fn loadBytes(gpa: Allocator, bytes: []const u8, options: Options) Error!*Buffer {
    if (bytes.len > options.size_max) return fail(
        error.TooLarge,
        "expected at most {d} bytes, got {d}.",
        .{ options.size_max, bytes.len },
    );
    return try decode(gpa, bytes, options) orelse copy(gpa, bytes, options.threads);
}

/// Null if there is nothing to decode.
fn decode(gpa: Allocator, bytes: []const u8, options: Options) Error!?*Buffer {
    if (options.isPlain(bytes)) return null;
    if (gzip.recognises(bytes)) return try gzip.decode(gpa, bytes, options.size_max);
    if (snappy_framed.recognises(bytes)) {
        return try snappy_framed.decode(gpa, bytes, options.size_max, options.threads);
    }
    if (snappy.recognises(bytes)) return try snappy.decode(gpa, bytes, options.size_max);

    for (unsupported) |other| {
        if (std.mem.startsWith(u8, bytes, other.magic)) return fail(
            error.UnsupportedEncoding,
            "expected raw SSZ, snappy or gzip, got {s} data. Unpack it first, with `{s}`.",
            .{ other.name, other.command },
        );
    }
    return null;
}

const unsupported = [_]struct { name: []const u8, magic: []const u8, command: []const u8 }{
    .{ .name = "zip", .magic = "PK\x03\x04", .command = "unzip" },
    .{ .name = "zstd", .magic = "\x28\xb5\x2f\xfd", .command = "zstd -d" },
    .{ .name = "xz", .magic = "\xfd7zXZ\x00", .command = "xz -d" },
    .{ .name = "bzip2", .magic = "BZh", .command = "bzip2 -d" },
    .{ .name = "lz4", .magic = "\x04\x22\x4d\x18", .command = "lz4 -d" },
    .{ .name = "7z", .magic = "7z\xbc\xaf\x27\x1c", .command = "7z x" },
};

/// Most of a large copy's time goes to faulting in fresh pages, which threads can share.
fn copy(gpa: Allocator, bytes: []const u8, threads: u32) Allocator.Error!*Buffer {
    const Copy = struct {
        source: []const u8,
        target: []u8,

        const piece_size = 2 << 20;

        fn piece(job: @This(), index: usize) void {
            const start = index * piece_size;
            const end = @min(start + piece_size, job.source.len);
            @memcpy(job.target[start..end], job.source[start..end]);
        }
    };
    const buffer = try Buffer.create(gpa, bytes.len);
    const job: Copy = .{ .source = bytes, .target = buffer.bytes };
    system.parallel.run(threads, bytes.len / Copy.piece_size + 1, job, Copy.piece);
    return buffer;
}

test {
    _ = @import("crc.zig");
    _ = @import("huffman.zig");
    _ = @import("inflate.zig");
    _ = @import("output.zig");
    _ = gzip;
    _ = snappy;
    _ = snappy_framed;
    _ = @import("formats_test.zig");
}
