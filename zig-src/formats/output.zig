//! Where a decoder of literals and back-references puts its bytes. Every bound on the output is
//! checked here, so no input, even one that changes as it is read, can reach outside it.

const std = @import("std");

pub const Error = error{ OutputFull, ReferenceBeforeStart };

/// `count` runs the same checks and keeps no byte: it learns a size without using the memory.
pub const Mode = enum { write, count };

/// Copies move whole blocks where there is room, and their excess is overwritten later.
const block_size = 16;
const Block = @Vector(block_size, u8);
const slack = 4 * block_size;

pub fn Output(comptime mode: Mode) type {
    return struct {
        start: if (mode == .write) [*]u8 else void,
        capacity: usize,
        size: usize = 0,

        const Self = @This();

        /// An empty output over the room that is left, whose references cannot reach into this one.
        pub fn rest(output: Self) Self {
            const start = if (mode == .write) output.start + output.size;
            return .{ .start = start, .capacity = output.room() };
        }

        pub inline fn room(output: Self) usize {
            return output.capacity -% output.size;
        }

        pub inline fn appendByte(output: *Self, byte: u8) Error!void {
            if (output.size == output.capacity) return error.OutputFull;
            if (mode == .write) output.start[output.size] = byte;
            output.size +%= 1;
        }

        /// Appends the first `length` bytes of `source`, and may read the others.
        pub inline fn append(output: *Self, source: []const u8, length: usize) Error!void {
            if (length > output.room()) return error.OutputFull;
            if (mode == .write) {
                const target = output.start + output.size;
                if (length <= slack and source.len >= slack and output.room() >= slack) {
                    target[0..slack].* = source[0..slack].*;
                } else {
                    @memcpy(target, source[0..length]);
                }
            }
            output.size +%= length;
        }

        /// Appends `length` bytes, each equal to the one that stands `distance` before it.
        pub inline fn repeat(output: *Self, distance: usize, length: u16) Error!void {
            if (distance -% 1 >= output.size) return error.ReferenceBeforeStart;
            if (length > output.room()) return error.OutputFull;
            if (mode == .write) {
                const target = output.start + output.size;
                if (output.room() -% length < slack) {
                    repeatBytes(target, distance, length);
                } else if (distance >= block_size) {
                    repeatBlocks(target, distance, length);
                } else {
                    repeatPattern(target, distance, length);
                }
            }
            output.size +%= length;
        }
    };
}

pub fn writing(bytes: []u8) Output(.write) {
    return .{ .start = bytes.ptr, .capacity = bytes.len };
}

pub fn counting(size_max: usize) Output(.count) {
    return .{ .start = {}, .capacity = size_max };
}

fn repeatBytes(target: [*]u8, distance: usize, length: usize) void {
    const source = target - distance;
    for (0..length) |index| target[index] = source[index];
}

/// Two blocks a turn, since most references end within them and the loop is then well predicted.
inline fn repeatBlocks(target: [*]u8, distance: usize, length: usize) void {
    var done: usize = 0;
    while (true) {
        inline for (0..2) |_| {
            const block: Block = (target - distance + done)[0..block_size].*;
            (target + done)[0..block_size].* = block;
            done +%= block_size;
        }
        if (done >= length) return;
    }
}

/// A reference nearer than a block overlaps itself: one block of the pattern is stored repeatedly.
fn repeatPattern(target: [*]u8, distance: usize, length: usize) void {
    var stride: usize = block_size;
    const pattern: Block = switch (distance) {
        inline 1, 2, 4, 8 => |size| std.simd.repeat(block_size, (target - size)[0..size].*),
        else => pattern: {
            repeatBytes(target, distance, block_size);
            stride -= block_size % @as(u8, @intCast(distance));
            break :pattern target[0..block_size].*;
        },
    };
    var done: usize = 0;
    while (done < length) : (done += stride) (target + done)[0..block_size].* = pattern;
}

test "references of every short distance and length, near the end and far from it" {
    const seed = "abcdefghijklmnopqrstuvwxyz0123456789";
    for ([_]usize{ 0, slack - 1, slack }) |spare| {
        for (1..seed.len + 1) |distance| for (1..70) |length| {
            var memory: [256]u8 = @splat('#');
            const capacity = seed.len + length + spare;
            var output = writing(memory[0..capacity]);
            try output.append(seed, seed.len);
            try output.repeat(distance, @intCast(length));

            for (memory[seed.len..][0..length], 0..) |byte, index| {
                try std.testing.expectEqual(seed[seed.len - distance + index % distance], byte);
            }
            try std.testing.expect(std.mem.allEqual(u8, memory[capacity..], '#'));
        };
    }
}

test "a reference of distance 0 or before the start, and bytes past the capacity" {
    var output = counting(4);
    try output.append("abc", 3);
    try std.testing.expectError(error.ReferenceBeforeStart, output.repeat(0, 1));
    try std.testing.expectError(error.ReferenceBeforeStart, output.repeat(4, 1));
    try std.testing.expectError(error.OutputFull, output.repeat(3, 2));
    try std.testing.expectError(error.OutputFull, output.append("de", 2));
    try output.appendByte('d');
    try std.testing.expectError(error.OutputFull, output.appendByte('e'));
}
