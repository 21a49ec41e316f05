//! One key's value, between its text and its bytes in a token. Every type crosses as text, which
//! is how drivers hand over the values that a JavaScript number or Date would round.

const std = @import("std");
const diagnostic = @import("../system/diagnostic.zig");
const calendar = @import("calendar.zig");
const number = @import("number.zig");
const time = @import("time.zig");
const wire = @import("wire.zig");
const zero_date = @import("zero_date.zig");

/// A value's bytes are at most this many more than its text's, and its text's at most this many
/// more than twice its bytes.
pub const growth_max = 40;

const safe_integer_max = (1 << 53) - 1;
const quiet_nan: u64 = 0x7ff8 << 48;
/// A date or time is written as its place here, or else as a count that follows on from them.
const infinities = [_][]const u8{ "-infinity", "infinity" };

pub const Key = struct {
    name: []const u8,
    type: Type,
    nullable: bool = false,
    precision: time.Precision = .ns,

    pub const Type = enum {
        timestamp,
        @"local-timestamp",
        date,
        integer,
        bigint,
        decimal,
        /// As JavaScript prints a number.
        float,
        text,
        uuid,
        /// In hexadecimal.
        bytes,
        /// `0` or `1`.
        boolean,
    };

    pub fn pack(key: Key, writer: *wire.Writer, value: ?[]const u8) error{InvalidKeyValue}!void {
        if (key.nullable) writer.byte(@intFromBool(value != null));
        const text = value orelse {
            if (key.nullable) return;
            const format = "{s}: got null; a key that may be null needs the option nulls.";
            return diagnostic.fail(error.InvalidKeyValue, format, .{key.name});
        };
        key.packText(writer, text) catch |failure| {
            const format = "{s}: expected {s}, got \"{s}\"{s}.";
            const shown = text[0..@min(text.len, 80)];
            const more = if (shown.len < text.len) " and more" else "";
            const arguments = .{ key.name, key.expectation(failure), shown, more };
            return diagnostic.fail(error.InvalidKeyValue, format, arguments);
        };
    }

    /// Accepts only what `pack` can write: without a secret, anyone can make a token.
    pub fn unpack(key: Key, reader: *wire.Reader, writer: *wire.Writer) error{Invalid}!?[]const u8 {
        if (key.nullable and !try reader.flag()) return null;
        const start = writer.size;
        switch (key.type) {
            .timestamp, .@"local-timestamp", .date => try key.unpackTime(reader, writer),
            .integer, .bigint => {
                const signed = try key.fit(try .fromZigzag(try reader.varint(wire.Varint)));
                number.writeInteger(writer, signed);
            },
            .decimal, .text => return try key.checkString(try reader.string()),
            .float => try unpackFloat(reader, writer),
            .uuid => try number.writeUuid(writer, reader),
            .bytes => number.writeHex(writer, try reader.string()),
            .boolean => return if (try reader.flag()) "1" else "0",
        }
        return writer.written()[start..];
    }

    fn packText(key: Key, writer: *wire.Writer, text: []const u8) time.Error!void {
        switch (key.type) {
            .timestamp, .@"local-timestamp", .date => writer.varint(try key.packTime(text)),
            .integer, .bigint, .boolean => {
                const signed = try key.fit(try number.parseInteger(text));
                writer.varint(if (key.type == .boolean) signed.magnitude else signed.zigzag());
            },
            .decimal, .text => writer.string(try key.checkString(text)),
            .float => {
                const float = std.fmt.parseFloat(f64, text) catch return error.Invalid;
                const bits: u64 = if (std.math.isNan(float)) quiet_nan else @bitCast(float);
                std.mem.writeInt(u64, writer.reserve(8)[0..8], bits, .little);
            },
            .uuid => try number.parseUuid(writer, text),
            .bytes => {
                writer.varint(text.len / 2);
                try number.parseHex(writer, text);
            },
        }
    }

    fn packTime(key: Key, text: []const u8) time.Error!wire.Varint {
        for (infinities, 0..) |name, index| {
            if (std.ascii.eqlIgnoreCase(text, name)) return index;
        }
        if (try zero_date.parse(text, key.timeForm(), key.precision)) |count| return count;
        const count: i128 = switch (key.type) {
            .date => try time.parseDate(text),
            .timestamp => try time.parseTimestamp(text, key.precision, .allowed),
            else => try time.parseTimestamp(text, key.precision, .refused),
        };
        return infinities.len + wire.Signed.of(count).zigzag();
    }

    fn unpackTime(key: Key, reader: *wire.Reader, writer: *wire.Writer) error{Invalid}!void {
        const varint = try reader.varint(u96);
        if (varint < infinities.len) return writer.bytes(infinities[@intCast(varint)]);
        if (varint >= zero_date.count_min) return zero_date.write(writer, varint, key.timeForm());
        const signed: wire.Signed = try .fromZigzag(varint - infinities.len);
        const magnitude: i128 = @intCast(signed.magnitude);
        const count = if (signed.negative) -magnitude else magnitude;
        if (key.type == .date) {
            if (count < calendar.days_min or count > calendar.days_max) return error.Invalid;
            return time.writeDate(writer, @intCast(count));
        }
        if (!time.inRange(count)) return error.Invalid;
        time.writeTimestamp(writer, count);
        if (key.type == .timestamp) writer.byte('Z');
    }

    fn timeForm(key: Key) zero_date.Form {
        return switch (key.type) {
            .date => .date,
            .timestamp => .utc,
            else => .local,
        };
    }

    fn fit(key: Key, signed: wire.Signed) error{Invalid}!wire.Signed {
        const magnitude_max: u128 = switch (key.type) {
            .integer => safe_integer_max,
            .boolean => @intFromBool(!signed.negative),
            else => if (signed.negative) 1 << 127 else std.math.maxInt(u128),
        };
        return if (signed.magnitude <= magnitude_max) signed else error.Invalid;
    }

    fn checkString(key: Key, text: []const u8) error{Invalid}![]const u8 {
        if (key.type == .decimal) return if (number.isDecimal(text)) text else error.Invalid;
        return if (std.unicode.utf8ValidateSlice(text)) text else error.Invalid;
    }

    fn expectation(key: Key, failure: time.Error) []const u8 {
        return switch (failure) {
            error.Impossible => "a date and time that exist",
            error.HasZone => "a time without a zone (an instant is a key of type timestamp)",
            error.TooFine => switch (key.precision) {
                inline else => |unit| "no digit finer than the precision, " ++ @tagName(unit),
            },
            error.Invalid => switch (key.type) {
                .timestamp => "a time such as 2025-12-09 10:00:00.123456+00",
                .@"local-timestamp" => "a time such as 2025-12-09 10:00:00.123456",
                .date => "a date such as 2025-12-09",
                .integer => "a safe integer (a larger one is a key of type bigint)",
                .bigint => "an integer from -2^127 to 2^128 - 1",
                .decimal, .float => "a number such as -12.50",
                .text => "UTF-8",
                .uuid => "a UUID with its hyphens",
                .bytes => "hexadecimal digits",
                .boolean => "a boolean, 0 or 1",
            },
        };
    }
};

fn unpackFloat(reader: *wire.Reader, writer: *wire.Writer) error{Invalid}!void {
    const bits = std.mem.readInt(u64, (try reader.bytes(8))[0..8], .little);
    const float: f64 = @bitCast(bits);
    if (std.math.isNan(float)) return if (bits == quiet_nan) writer.bytes("NaN") else error.Invalid;
    if (std.math.isInf(float)) return writer.bytes(if (float < 0) "-Infinity" else "Infinity");
    writer.print("{e}", .{float});
}
