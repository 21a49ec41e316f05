//! Writes JSON a buffer at a time. Between buffers all that is kept is a `Position`, a few plain
//! numbers, so a document that nobody finishes leaves nothing to free.

const std = @import("std");
const assert = std.debug.assert;

/// For each open array or object, outermost first: one more than the index of its current member.
/// All are zero before the document and after it.
pub const Position = [8]u32;

pub const Writer = struct {
    buffer: []u8,
    position: Position,
    size: usize = 0,
    depth: usize = 0,

    /// The most that may be written between the starts of two members.
    pub const step_size_max = 4096;
    pub const buffer_size_min = 2 * step_size_max;

    pub fn init(buffer: []u8, position: Position) Writer {
        assert(buffer.len >= buffer_size_min);
        return .{ .buffer = buffer, .position = position };
    }

    /// An array or object, each member of which `members.write(writer, index)` writes. After
    /// `error.Full`, the same calls on a new writer at the same `position` write what follows.
    pub fn sequence(
        writer: *Writer,
        comptime brackets: *const [2]u8,
        count: u64,
        members: anytype,
    ) !void {
        assert(count < std.math.maxInt(u32));
        const mark = &writer.position[writer.depth];
        writer.depth += 1;
        defer writer.depth -= 1;

        if (mark.* == 0) {
            writer.literal(brackets[0..1]);
            mark.* = 1;
        }
        while (mark.* <= count) : (mark.* += 1) {
            if (writer.buffer.len - writer.size < step_size_max) return error.Full;
            if (mark.* > 1 and !writer.isResuming()) writer.literal(",");
            try members.write(writer, mark.* - 1);
        }
        writer.literal(brackets[1..]);
        mark.* = 0;
    }

    /// Whether an earlier buffer ended inside this member, and so has all before its sequence.
    pub fn isResuming(writer: *const Writer) bool {
        return writer.position[writer.depth] != 0;
    }

    pub inline fn literal(writer: *Writer, comptime bytes: []const u8) void {
        writer.take(bytes.len)[0..bytes.len].* = bytes[0..bytes.len].*;
    }

    /// `bytes` need no escaping.
    pub fn string(writer: *Writer, bytes: []const u8) void {
        writer.literal("\"");
        @memcpy(writer.take(bytes.len), bytes);
        writer.literal("\"");
    }

    pub fn boolean(writer: *Writer, value: bool) void {
        if (value) writer.literal("true") else writer.literal("false");
    }

    /// In quotation marks, as the Beacon API has every integer.
    pub fn decimal(writer: *Writer, value: u64) void {
        // Most validators have two far-future epochs.
        if (value == std.math.maxInt(u64)) return writer.literal("\"18446744073709551615\"");
        const digit_count = @as(usize, std.math.log10_int(value | 1)) + 1;
        const output = writer.take(digit_count + 2);
        var rest = value;
        var end = digit_count + 1;
        output[end] = '"';
        while (end > 1) : (rest /= 100) {
            end -= 2;
            output[end..][0..2].* = std.fmt.digits2(@intCast(rest % 100));
        }
        // Last, because an odd count of digits has put a zero here.
        output[0] = '"';
    }

    pub fn wideDecimal(writer: *Writer, value: u256) void {
        var digits: [78]u8 = undefined;
        writer.string(digits[0..std.fmt.printInt(&digits, value, 10, .lower, .{})]);
    }

    pub inline fn hex(writer: *Writer, bytes: []const u8) void {
        writer.literal("\"0x");
        const output = writer.take(2 * bytes.len);
        var done: usize = 0;
        while (done + 16 <= bytes.len) : (done += 16) {
            output[2 * done ..][0..32].* = hexDigits(bytes[done..][0..16].*);
        }
        for (bytes[done..], done..) |byte, index| {
            output[2 * index ..][0..2].* = std.fmt.bytesToHex([1]u8{byte}, .lower);
        }
        writer.literal("\"");
    }

    inline fn take(writer: *Writer, size: usize) []u8 {
        defer writer.size += size;
        return writer.buffer[writer.size..][0..size];
    }
};

fn hexDigits(bytes: @Vector(16, u8)) [32]u8 {
    const Digits = @Vector(32, u8);
    const high = bytes >> @splat(4);
    const low = bytes & @as(@Vector(16, u8), @splat(15));
    const nibbles: Digits = std.simd.interlace(.{ high, low });
    const is_letter = nibbles > @as(Digits, @splat(9));
    const letters: Digits = @splat('a' - 10);
    const numerals: Digits = @splat('0');
    return nibbles +% @select(u8, is_letter, letters, numerals);
}

test "integers on both sides of every power of ten" {
    var buffer: [Writer.buffer_size_min]u8 = undefined;
    for (0..20) |exponent| {
        const power = std.math.pow(u64, 10, exponent);
        for ([_]u64{ power - 1, power, power + 1, 0 -% power }) |value| {
            var writer: Writer = .init(&buffer, @splat(0));
            writer.decimal(value);
            try std.testing.expectFmt(buffer[0..writer.size], "\"{d}\"", .{value});
        }
    }
}

test "hex of every byte and length" {
    var buffer: [Writer.buffer_size_min]u8 = undefined;
    const bytes: [256]u8 = std.simd.iota(u8, 256);
    for (0..bytes.len + 1) |start| {
        var writer: Writer = .init(&buffer, @splat(0));
        writer.hex(bytes[start..]);
        try std.testing.expectFmt(buffer[0..writer.size], "\"0x{x}\"", .{bytes[start..]});
    }
}
