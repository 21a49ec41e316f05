//! Where in a block a rule is being applied, and how a rule says that the block breaks it.

const std = @import("std");
const hash = @import("../../../hash/hash.zig");
const Chunk = hash.Chunk;
const diagnostic = @import("../../../system/system.zig").diagnostic;
const fail = diagnostic.fail;

pub const Place = struct {
    name: []const u8,
    /// Of an operation in its list.
    index: ?u64 = null,

    pub fn format(place: Place, writer: *std.Io.Writer) std.Io.Writer.Error!void {
        try writer.writeAll(place.name);
        if (place.index) |index| try writer.print("[{d}]", .{index});
    }

    /// Whatever the specification's rules fail on makes the block invalid, an overflow or an index
    /// out of range too. A fault of ours or of the caller's says nothing of the block.
    pub fn blame(place: Place, slot: u64, failure: anyerror) anyerror {
        switch (failure) {
            error.OutOfMemory, error.Cancelled => return failure,
            error.ConfigRequired, error.EntropyUnavailable => return failure,
            else => {},
        }
        var buffer: [diagnostic.message_size_max]u8 = undefined;
        const taken = diagnostic.take(failure) orelse @errorName(failure);
        @memcpy(buffer[0..taken.len], taken);
        const arguments = .{ slot, place, buffer[0..taken.len] };
        return reject("the block of slot {d} is invalid: {f}: {s}", arguments);
    }
};

pub fn reject(comptime format: []const u8, arguments: anytype) error{InvalidBlock} {
    return fail(error.InvalidBlock, format, arguments);
}

pub fn expectNumber(name: []const u8, expected: u64, got: u64) error{InvalidBlock}!void {
    if (got != expected) return reject("expected {s} {d}, got {d}.", .{ name, expected, got });
}

pub fn expectHash(name: []const u8, expected: Chunk, got: Chunk) error{InvalidBlock}!void {
    if (std.mem.eql(u8, &expected, &got)) return;
    return reject("expected {s} 0x{x}, got 0x{x}.", .{ name, &expected, &got });
}
