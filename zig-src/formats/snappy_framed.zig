//! Snappy's framing format: chunks of at most 64 KiB, each checksummed and independent of the rest.
//! It has no end mark, so a stream cut between two chunks decodes to a shorter whole.
//! https://github.com/google/snappy/blob/main/framing_format.txt

const std = @import("std");
const Allocator = std.mem.Allocator;
const system = @import("../system/system.zig");
const crc = @import("crc.zig");
const failure = @import("failure.zig");
const snappy = @import("snappy.zig");

const encoding = "framed snappy";
const identifier = "\xff\x06\x00\x00sNaPpY";
const header_size = 4;
const checksum_size = 4;
const decoded_size_max = 65536;

/// About a huge page of output, so that threads seldom wait on each other's page faults.
const batch_size = 2 << 20;

pub fn recognises(input: []const u8) bool {
    return std.mem.startsWith(u8, input, identifier);
}

pub fn decode(
    gpa: Allocator,
    input: []const u8,
    size_max: u64,
    threads: u32,
) failure.Error!*system.Buffer {
    if (!recognises(input)) return failure.corrupt(encoding, 0, "the stream identifier is missing");
    var boundaries: std.ArrayList(Boundary) = .empty;
    defer boundaries.deinit(gpa);
    try findBoundaries(gpa, input, size_max, &boundaries);

    const buffer = try system.Buffer.create(gpa, boundaries.getLast().output);
    errdefer buffer.release();
    var job: Job = .{ .input = input, .output = buffer.bytes, .boundaries = boundaries.items };
    system.parallel.run(threads, boundaries.items.len - 1, &job, Job.attempt);
    if (job.first_failed.raw == Job.none) return buffer;

    // A message belongs to the thread that failed, so this one fails again to have it.
    try job.decodeBatch(job.first_failed.raw);
    return failure.changed(encoding);
}

/// As `snappy.decodeStart`, of the first chunk. No checksum is read.
pub fn decodeStart(input: []const u8, room: []u8) []u8 {
    const start = identifier.len + header_size + checksum_size;
    if (input.len < start) return room[0..0];
    const header: Chunk.Header = @bitCast(input[identifier.len..][0..header_size].*);
    const data = input[start..@min(input.len, start + (header.size -| checksum_size))];
    if (header.kind == .compressed) return snappy.decodeStart(data, room);
    const size = if (header.kind == .stored) @min(data.len, room.len) else 0;
    @memcpy(room[0..size], data[0..size]);
    return room[0..size];
}

/// Where one batch of chunks ends and the next begins.
const Boundary = struct { input: usize, output: usize };

/// Reads only the chunks' headers, so the size is known before any memory is used for it.
fn findBoundaries(
    gpa: Allocator,
    input: []const u8,
    size_max: u64,
    boundaries: *std.ArrayList(Boundary),
) failure.Error!void {
    var here: Boundary = .{ .input = 0, .output = 0 };
    try boundaries.append(gpa, here);
    while (here.input < input.len) {
        const chunk = try Chunk.read(input, here.input);
        here = .{ .input = chunk.end, .output = here.output + chunk.size() };
        if (here.output > size_max) return failure.tooLarge(encoding, size_max);
        if (here.output - boundaries.getLast().output >= batch_size or here.input == input.len) {
            try boundaries.append(gpa, here);
        }
    }
}

const Job = struct {
    input: []const u8,
    output: []u8,
    boundaries: []const Boundary,
    first_failed: std.atomic.Value(usize) = .init(none),

    const none = std.math.maxInt(usize);

    fn attempt(job: *Job, index: usize) void {
        if (job.first_failed.load(.monotonic) < index) return;
        job.decodeBatch(index) catch {
            _ = job.first_failed.fetchMin(index, .monotonic);
        };
    }

    /// Trusts nothing that the first reading found: another thread may have changed the input.
    fn decodeBatch(job: *const Job, index: usize) failure.Error!void {
        const from, const to = job.boundaries[index..][0..2].*;
        var position = from.input;
        var room = job.output[from.output..to.output];
        while (position < to.input) {
            const chunk = try Chunk.read(job.input, position);
            if (chunk.size() > room.len) return failure.changed(encoding);
            try chunk.decode(room[0..chunk.size()]);
            room = room[chunk.size()..];
            position = chunk.end;
        }
        if (room.len > 0) return failure.changed(encoding);
    }
};

const Chunk = struct {
    start: usize,
    end: usize,
    checksum: u32 = 0,
    content: union(enum) { skipped, stored: []const u8, compressed: snappy.Block } = .skipped,

    const Kind = enum(u8) { compressed = 0x00, stored = 0x01, identifier = 0xff, _ };
    const Header = packed struct(u32) {
        kind: Kind,
        size: u24,

        /// Unknown types from 0x80 on may be skipped; those below may hold data.
        fn isReserved(header: Header) bool {
            return @intFromEnum(header.kind) >= 0x02 and @intFromEnum(header.kind) < 0x80;
        }
    };

    fn read(input: []const u8, start: usize) failure.Error!Chunk {
        const rest = input[start..];
        if (rest.len < header_size) return failure.truncated(encoding, input.len, "a chunk");
        const header: Header = @bitCast(std.mem.readInt(u32, rest[0..header_size], .little));
        var chunk: Chunk = .{ .start = start, .end = start + header_size + header.size };
        if (header.isReserved()) return chunk.corrupt("is of no known type");
        if (chunk.end > input.len) return failure.truncated(encoding, input.len, "a chunk");

        switch (header.kind) {
            .compressed, .stored => try chunk.readData(header.kind, input),
            .identifier => if (!recognises(rest)) return chunk.corrupt("misspells the identifier"),
            _ => {},
        }
        return chunk;
    }

    fn readData(chunk: *Chunk, kind: Kind, input: []const u8) failure.Error!void {
        const body = input[chunk.start + header_size .. chunk.end];
        if (body.len < checksum_size) return chunk.corrupt("is too short for its checksum");
        chunk.checksum = std.mem.readInt(u32, body[0..checksum_size], .little);

        const data = body[checksum_size..];
        chunk.content = if (kind == .stored) .{ .stored = data } else .{
            .compressed = snappy.Block.open(data) orelse return chunk.corrupt("declares no size"),
        };
        if (chunk.size() > decoded_size_max) return chunk.corrupt("holds more than 65536 bytes");
    }

    fn size(chunk: Chunk) usize {
        return switch (chunk.content) {
            .skipped => 0,
            .stored => |bytes| bytes.len,
            .compressed => |block| block.size,
        };
    }

    fn decode(chunk: Chunk, bytes: []u8) failure.Error!void {
        var content = chunk.content;
        switch (content) {
            .skipped => return,
            .stored => |stored| @memcpy(bytes, stored),
            .compressed => |*block| block.decode(bytes) catch |fault| {
                const position = chunk.end - block.input.len + block.position;
                return failure.corrupt(encoding, position, snappy.describe(fault));
            },
        }
        const masked = std.math.rotr(u32, crc.castagnoli(bytes), 15) +% 0xa282ead8;
        try failure.verifyChecksum(encoding, chunk.start + header_size, chunk.checksum, masked);
    }

    fn corrupt(chunk: Chunk, comptime why: []const u8) failure.Error {
        return failure.corrupt(encoding, chunk.start, "a chunk " ++ why);
    }
};

const testing = std.testing;

/// RFC 3720 gives 0x8a9136aa for 32 zero bytes; masked, that is 0x0fd7fffa.
const zeros_checksum = "\xfa\xff\xd7\x0f";
const stored_zeros = "\x01\x24\x00\x00" ++ zeros_checksum ++ "\x00" ** 32;
const compressed_zeros = "\x00\x0a\x00\x00" ++ zeros_checksum ++ "\x20\x00\x00\x7a\x01\x00";

test "framed snappy: both kinds of data, padding, a skippable chunk and a second identifier" {
    const input = identifier ++ stored_zeros ++ "\xfe\x02\x00\x00\x00\x00" ++
        "\x80\x01\x00\x00?" ++ identifier ++ compressed_zeros;
    const buffer = try decode(testing.allocator, input, 64, 2);
    defer buffer.release();
    try testing.expectEqualStrings("\x00" ** 64, buffer.bytes);
}

test "framed snappy: each kind of bad chunk" {
    inline for (.{
        .{ error.CorruptCompression, "\x7f\x00\x00\x00" },
        .{ error.CorruptCompression, "\xff\x06\x00\x00snappy" },
        .{ error.CorruptCompression, "\x01\x03\x00\x00abc" },
        .{ error.CorruptCompression, "\x00\x04\x00\x00" ++ zeros_checksum },
        .{ error.CorruptCompression, "\x00\x07\x00\x00" ++ zeros_checksum ++ "\x81\x80\x04" },
        .{ error.CorruptCompression, "\x00\x07\x00\x00" ++ zeros_checksum ++ "\x20\x00\x00" },
        .{ error.ChecksumMismatch, "\x01\x05\x00\x00" ++ zeros_checksum ++ "a" },
        .{ error.Truncated, stored_zeros[0..3] },
        .{ error.Truncated, stored_zeros[0..39] },
    }) |case| {
        const input = identifier ++ compressed_zeros ++ case[1];
        try testing.expectError(case[0], decode(testing.allocator, input, 1 << 20, 1));
    }
}

test "framed snappy: a batch that has grown or shrunk since it was measured" {
    const input = identifier ++ compressed_zeros;
    var output: [33]u8 = undefined;
    for ([_]usize{ 31, 33 }) |size| {
        const job: Job = .{ .input = input, .output = &output, .boundaries = &.{
            .{ .input = 0, .output = 0 },
            .{ .input = input.len, .output = size },
        } };
        try testing.expectError(error.CorruptCompression, job.decodeBatch(0));
    }
}
