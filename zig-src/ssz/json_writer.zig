//! Writes JSON a buffer at a time. Between buffers all that is kept is a `Position`, a few plain
//! numbers, so a document that nobody finishes leaves nothing to free.

const std = @import("std");
const assert = std.debug.assert;

/// For each open array, object or long string, outermost first: one more than the index of its
/// current member or piece. All are zero before the document and after it.
pub const Position = [12]u32;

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

    /// A writer of the next `size_max` bytes, whose `size` the caller adds to this one's. As a
    /// local variable of known room it lives in registers, and most of its bounds checks fold away.
    pub inline fn window(writer: *const Writer, comptime size_max: usize) Writer {
        comptime assert(size_max <= step_size_max / 2);
        return .{ .buffer = writer.buffer[writer.size..][0..size_max], .position = @splat(0) };
    }

    pub inline fn literal(writer: *Writer, comptime bytes: []const u8) void {
        writer.take(bytes.len)[0..bytes.len].* = bytes[0..bytes.len].*;
    }

    /// `bytes` need no escaping.
    pub inline fn string(writer: *Writer, bytes: []const u8) void {
        writer.literal("\"");
        @memcpy(writer.take(bytes.len), bytes);
        writer.literal("\"");
    }

    pub inline fn boolean(writer: *Writer, value: bool) void {
        if (value) writer.literal("true") else writer.literal("false");
    }

    /// In quotation marks, as the Beacon API has every integer.
    pub inline fn decimal(writer: *Writer, value: u64) void {
        // Most validators have two far-future epochs.
        if (value == std.math.maxInt(u64)) return writer.literal("\"18446744073709551615\"");
        const output = writer.buffer[writer.size..][0..32];
        output[0] = '"';
        const count = writeDigits(output[1..25], value);
        output[1 + count] = '"';
        writer.size += count + 2;
    }

    pub inline fn bareDecimal(writer: *Writer, value: u64) void {
        if (value == std.math.maxInt(u64)) return writer.literal("18446744073709551615");
        writer.size += writeDigits(writer.buffer[writer.size..][0..24], value);
    }

    pub fn wideDecimal(writer: *Writer, value: u256) void {
        var digits: [78]u8 = undefined;
        writer.string(digits[0..std.fmt.printInt(&digits, value, 10, .lower, .{})]);
    }

    pub inline fn hex(writer: *Writer, bytes: []const u8) void {
        writer.literal("\"0x");
        writer.bareHex(bytes);
        writer.literal("\"");
    }

    /// As `hex`, of any size. It resumes as `sequence` does.
    pub fn longHex(writer: *Writer, bytes: []const u8) error{Full}!void {
        const piece_size = step_size_max / 4;
        if (bytes.len <= piece_size) return writer.hex(bytes);
        const mark = &writer.position[writer.depth];
        if (mark.* == 0) {
            writer.literal("\"0x");
            mark.* = 1;
        }
        while (mark.* - 1 <= (bytes.len - 1) / piece_size) : (mark.* += 1) {
            if (writer.buffer.len - writer.size < step_size_max) return error.Full;
            const rest = bytes[@as(usize, mark.* - 1) * piece_size ..];
            writer.bareHex(rest[0..@min(rest.len, piece_size)]);
        }
        writer.literal("\"");
        mark.* = 0;
    }

    pub inline fn bareHex(writer: *Writer, bytes: []const u8) void {
        const output = writer.take(2 * bytes.len);
        var done: usize = 0;
        while (done + 16 <= bytes.len) : (done += 16) {
            output[2 * done ..][0..32].* = hexDigits(bytes[done..][0..16].*);
        }
        for (bytes[done..], done..) |byte, index| {
            output[2 * index ..][0..2].* = std.fmt.bytesToHex([1]u8{byte}, .lower);
        }
    }

    inline fn take(writer: *Writer, size: usize) []u8 {
        defer writer.size += size;
        return writer.buffer[writer.size..][0..size];
    }
};

/// Returns how many digits `value` has. What follows them in `output` is overwritten too.
inline fn writeDigits(output: *[24]u8, value: u64) usize {
    const group = 100_000_000;
    if (value < group) return writeFirstGroup(output[0..8], value);
    var count: usize = undefined;
    if (value < group * group) {
        count = writeFirstGroup(output[0..8], value / group);
    } else {
        count = writeFirstGroup(output[0..8], value / (group * group)) + 8;
        output[count - 8 ..][0..8].* = @bitCast(spread(value / group % group) | ascii_zeros);
    }
    output[count..][0..8].* = @bitCast(spread(value % group) | ascii_zeros);
    return count + 8;
}

const ascii_zeros = 0x3030_3030_3030_3030;

inline fn writeFirstGroup(output: *[8]u8, value: u64) usize {
    const digits = spread(value);
    const zero_count: u6 = @intCast(@ctz(digits | 1 << 56) / 8);
    output.* = @bitCast((digits | ascii_zeros) >> 8 * zero_count);
    return 8 - zero_count;
}

/// The eight digits of a value below 10^8, one to a byte, the first in the lowest. Each line halves
/// every lane at once; the multiplications and shifts divide by 100 and by 10.
inline fn spread(value: u64) u64 {
    const fours = value / 10_000 | (value % 10_000) << 32;
    const hundreds = fours *% 10_486 >> 20 & 0x0000_007f_0000_007f;
    const twos = hundreds | (fours -% hundreds *% 100) << 16;
    const tens = twos *% 103 >> 10 & 0x000f_000f_000f_000f;
    return tens | (twos -% tens *% 10) << 8;
}

inline fn hexDigits(bytes: @Vector(16, u8)) [32]u8 {
    const Lanes = @Vector(16, i8);
    const high: Lanes = @bitCast(bytes >> @splat(4));
    const low: Lanes = @bitCast(bytes & @as(@Vector(16, u8), @splat(15)));
    const nibbles = std.simd.interlace(.{ high, low });
    const Digits = @TypeOf(nibbles);
    const is_letter = nibbles > @as(Digits, @splat(9));
    const gap = @select(i8, is_letter, @as(Digits, @splat('a' - '9' - 1)), @as(Digits, @splat(0)));
    return @bitCast(nibbles +% gap +% @as(Digits, @splat('0')));
}

test "every four digits, in each place" {
    var buffer: [Writer.buffer_size_min]u8 = undefined;
    for (0..10_000) |digits| {
        for ([_]u64{ 1, 10_001, 1_0001_0001_0001 }) |places| {
            var writer: Writer = .init(&buffer, @splat(0));
            writer.decimal(digits * places);
            try std.testing.expectFmt(buffer[0..writer.size], "\"{d}\"", .{digits * places});
        }
    }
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
