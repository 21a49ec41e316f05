//! The first plain bytes of compressed data, at a cost that does not grow with its size.

const std = @import("std");
const Allocator = std.mem.Allocator;
const gzip = @import("gzip.zig");
const snappy = @import("snappy.zig");
const snappy_framed = @import("snappy_framed.zig");
const sources = @import("source.zig");

pub const size_max = 4096;
/// Deflate stores up to 64 KiB in a block, which is decoded whole or not at all.
const gzip_size_max = 2 * size_max + (64 << 10);

pub const Start = struct {
    bytes: []const u8,
    /// Of all that is compressed. Public keys do not compress, so a large state packs to no less
    /// than about a third.
    size_guess: u64,
};

/// Of the `size` bytes at `position`. Snappy has no magic number, so any data may give some bytes.
pub fn unpack(
    arena: Allocator,
    source: sources.Source,
    position: u64,
    size: u64,
) sources.Error!Start {
    const head = try read(arena, source, position, @min(size, size_max));
    var start: Start = .{ .bytes = undefined, .size_guess = 3 * size };
    if (gzip.recognises(head)) {
        const input = try read(arena, source, position, @min(size, gzip_size_max));
        start.bytes = gzip.decodeStart(input, try arena.alloc(u8, gzip_size_max));
        // It ends with the plain size, but a cut file ends with anything.
        if (size < 4) return start;
        start.size_guess = @min(start.size_guess, try source.readValue(u32, position + size - 4));
    } else if (snappy_framed.recognises(head)) {
        start.bytes = snappy_framed.decodeStart(head, try arena.alloc(u8, size_max));
    } else start.bytes = snappy.decodeStart(head, try arena.alloc(u8, size_max));
    return start;
}

pub fn read(arena: Allocator, source: sources.Source, position: u64, size: usize) ![]const u8 {
    const bytes = try arena.alloc(u8, size);
    try source.read(position, bytes);
    return bytes;
}
