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

pub const era = @import("era.zig");
pub const start = @import("start.zig");
pub const Source = @import("source.zig").Source;

pub const Error = era.Error || error{UnsupportedEncoding};

pub const Options = struct {
    /// Neither the input nor what it decodes to may be larger. An era's blocks do not count.
    size_max: u64 = 2 << 30,
    threads: u32,
    /// Maps a plain file instead of reading it. Compressed files are mapped only to be decoded.
    mapped: bool = false,
    /// With `.none`, an era file comes back whole.
    era_record: enum { state, block, none } = .state,
    /// Which record of an era file. Without it, the last state, and no block.
    slot: ?u64 = null,
    /// Asked first, because plain data may begin with any bytes, a magic number too.
    isPlain: *const fn (bytes: []const u8) bool,
};

/// Bytes in no known encoding come back as they are, for the caller to diagnose.
pub fn loadFile(
    gpa: Allocator,
    path: []const u8,
    options: Options,
) (Error || system.file.Error)!*Buffer {
    if (try Source.open(path)) |source| {
        defer source.close();
        if (try decodeEra(gpa, source, options)) |record| return record;
    }
    const contents = try system.file.read(gpa, path, .{
        .size_max = options.size_max,
        .threads = options.threads,
        .mapped = options.mapped,
    });
    defer contents.release();
    if (try decodeEra(gpa, .of(contents.bytes), options)) |record| return record;
    return try decode(gpa, contents.bytes, options) orelse contents.retain();
}

/// As `loadFile`, and never an alias of `bytes`. If another thread changes them meanwhile, the
/// result is an error or some mixture of old and new, and no access is out of bounds.
pub fn loadBytes(gpa: Allocator, bytes: []const u8, options: Options) Error!*Buffer {
    const source: Source = .of(bytes);
    if (try decodeEra(gpa, source, options)) |record| return record;
    if (bytes.len > options.size_max) return fail(
        error.TooLarge,
        "expected at most {d} bytes, got {d}.",
        .{ options.size_max, bytes.len },
    );
    return try decode(gpa, bytes, options) orelse source.copy(gpa, 0, bytes.len, options.threads);
}

/// As much as `isPlain` needs to see.
const head_size = 1 << 20;

/// Null if `source` is no era file.
fn decodeEra(gpa: Allocator, source: Source, options: Options) Error!?*Buffer {
    if (options.era_record == .none or !try era.recognises(source)) return null;
    const head = try source.copy(gpa, 0, @min(source.size, head_size), 1);
    defer head.release();
    if (options.isPlain(head.bytes)) return null;
    if (options.era_record == .block) return try era.loadBlock(gpa, source, options.slot);
    const limits: era.Limits = .{ .size_max = options.size_max, .threads = options.threads };
    return try era.loadState(gpa, source, options.slot, limits);
}

/// Null if there is nothing to decode.
fn decode(gpa: Allocator, bytes: []const u8, options: Options) Error!?*Buffer {
    if (options.isPlain(bytes)) return null;
    if (gzip.recognises(bytes)) {
        const inflated = try gzip.decode(gpa, bytes, options.size_max);
        defer inflated.release();
        return try decodeEra(gpa, .of(inflated.bytes), options) orelse inflated.retain();
    }
    if (snappy_framed.recognises(bytes)) {
        return try snappy_framed.decode(gpa, bytes, options.size_max, options.threads);
    }
    if (snappy.recognises(bytes)) return try snappy.decode(gpa, bytes, options.size_max);

    for (unsupported) |other| {
        if (std.mem.startsWith(u8, bytes, other.magic)) return fail(
            error.UnsupportedEncoding,
            "expected raw SSZ, snappy, gzip or era, got {s} data. Unpack it first, with `{s}`.",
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

test {
    _ = @import("crc.zig");
    _ = @import("huffman.zig");
    _ = @import("inflate.zig");
    _ = @import("output.zig");
    _ = era;
    _ = gzip;
    _ = snappy;
    _ = snappy_framed;
    _ = @import("formats_test.zig");
}
