//! Reads dates and times as databases print them, and writes them as ISO 8601. Nothing here asks
//! the machine for its time zone.

const std = @import("std");
const calendar = @import("calendar.zig");
const wire = @import("wire.zig");
const Reader = wire.Reader;

pub const Error = error{ Invalid, Impossible, TooFine, HasZone };
pub const Writer = wire.Writer;

pub const nanoseconds_min = @as(i128, calendar.days_min) * std.time.ns_per_day;
pub const nanoseconds_max = @as(i128, calendar.days_max + 1) * std.time.ns_per_day - 1;
pub const text_size_max = "-9999999-12-31T23:59:59.999999999".len;

/// The value is the number of digits in the fraction.
pub const Precision = enum(u8) { ms = 3, us = 6, ns = 9 };
pub const Zone = enum { allowed, refused };

/// Days since 1970, from `2025-12-09`, `0044-03-15 BC` or `-000043-03-15`.
pub fn parseDate(text: []const u8) Error!i64 {
    var reader: Reader = .{ .rest = text };
    const days = try readDate(&reader);
    return if (reader.rest.len == 0) days else error.Invalid;
}

/// Nanoseconds since 1970. A time without a zone is counted as if it were in UTC.
pub fn parseTimestamp(text: []const u8, precision: Precision, zone: Zone) Error!i128 {
    var reader: Reader = .{ .rest = text };
    var seconds = try readDate(&reader) * std.time.s_per_day;
    var time_ns: u64 = 0;
    if (reader.skip("T") or reader.skip(" ")) {
        time_ns = try readTimeOfDay(&reader, precision);
        if (reader.rest.len > 0) {
            seconds -= try readOffset(&reader);
            if (zone == .refused) return error.HasZone;
        }
    }
    if (reader.rest.len > 0) return error.Invalid;
    const nanoseconds = @as(i128, seconds) * std.time.ns_per_s + time_ns;
    return if (inRange(nanoseconds)) nanoseconds else error.Impossible;
}

/// Nanoseconds since midnight.
pub fn readTimeOfDay(reader: *Reader, precision: Precision) Error!u64 {
    var seconds: u64 = try readField(reader, 23) * std.time.s_per_hour;
    if (!reader.skip(":")) return error.Invalid;
    seconds += try readField(reader, 59) * std.time.s_per_min;
    if (!reader.skip(":")) return seconds * std.time.ns_per_s;
    seconds += try readField(reader, 59);
    const fraction_ns = if (reader.skip(".")) try readFraction(reader, precision) else 0;
    return seconds * std.time.ns_per_s + fraction_ns;
}

pub fn inRange(nanoseconds: i128) bool {
    return nanoseconds >= nanoseconds_min and nanoseconds <= nanoseconds_max;
}

/// A year outside 0 to 9999 has a sign and six digits or more, as JavaScript writes it.
pub fn writeDate(writer: *Writer, days: i64) void {
    const date: calendar.Date = .fromDays(days);
    const is_usual = date.year >= 0 and date.year <= 9999;
    if (!is_usual) writer.byte(if (date.year < 0) '-' else '+');
    writer.digits(if (is_usual) 4 else if (@abs(date.year) < 1_000_000) 6 else 7, @abs(date.year));
    writeField(writer, '-', date.month);
    writeField(writer, '-', date.day);
}

/// Without a zone.
pub fn writeTimestamp(writer: *Writer, nanoseconds: i128) void {
    const days: i64 = @intCast(@divFloor(nanoseconds, std.time.ns_per_day));
    const time_ns: u64 = @intCast(nanoseconds - @as(i128, days) * std.time.ns_per_day);
    writeDate(writer, days);
    writeTimeOfDay(writer, time_ns);
}

/// After a `T`. The fraction has the fewest of 0, 3, 6 or 9 digits that hold it.
pub fn writeTimeOfDay(writer: *Writer, time_ns: u64) void {
    writeField(writer, 'T', time_ns / std.time.ns_per_hour);
    writeField(writer, ':', time_ns / std.time.ns_per_min % 60);
    writeField(writer, ':', time_ns / std.time.ns_per_s % 60);
    var fraction = time_ns % std.time.ns_per_s;
    if (fraction == 0) return;
    var count: usize = 9;
    while (fraction % 1000 == 0) : (count -= 3) fraction /= 1000;
    writer.byte('.');
    writer.digits(count, fraction);
}

pub fn writeField(writer: *Writer, separator: u8, value: u64) void {
    writer.byte(separator);
    writer.digits(2, value);
}

/// Also takes the era, which PostgreSQL prints last, after the time and the zone.
fn readDate(reader: *Reader) Error!i64 {
    const before_christ = std.ascii.endsWithIgnoreCase(reader.rest, " BC");
    if (before_christ) reader.rest.len -= " BC".len;
    const negative = reader.sign();
    const year_digits = reader.digits();
    if (year_digits.len < 4 or year_digits.len > 7 or !reader.skip("-")) return error.Invalid;
    var year: i64 = valueOf(year_digits);
    if (before_christ and (negative or year == 0)) return error.Impossible;
    if (before_christ) year = 1 - year else if (negative) year = -year;
    const month = try readField(reader, 12);
    if (!reader.skip("-")) return error.Invalid;
    const date: calendar.Date = .{ .year = year, .month = month, .day = try readField(reader, 31) };
    return if (date.exists()) date.toDays() else error.Impossible;
}

fn readFraction(reader: *Reader, precision: Precision) Error!u32 {
    const all = reader.digits();
    if (all.len == 0) return error.Invalid;
    const significant = std.mem.trimEnd(u8, all, "0");
    if (significant.len > @intFromEnum(precision)) return error.TooFine;
    var fraction_ns = valueOf(significant);
    for (significant.len..9) |_| fraction_ns *= 10;
    return fraction_ns;
}

/// In seconds. Before a zone kept standard time its offset has some: `+00:19:32` in Amsterdam.
pub fn readOffset(reader: *Reader) Error!i64 {
    _ = reader.skip(" ");
    if (reader.skip("Z") or reader.skip("UTC")) return 0;
    const negative = reader.skip("-");
    if (!negative and !reader.skip("+")) return error.Invalid;
    var seconds: i64 = try readField(reader, 23) * std.time.s_per_hour;
    for ([_]u32{ std.time.s_per_min, 1 }) |unit| {
        if (reader.skip(":") or reader.rest.len > 0) seconds += try readField(reader, 59) * unit;
    }
    return if (negative) -seconds else seconds;
}

fn readField(reader: *Reader, max: u32) Error!u32 {
    const pair = try reader.bytes(2);
    if (!std.ascii.isDigit(pair[0]) or !std.ascii.isDigit(pair[1])) return error.Invalid;
    return if (valueOf(pair) <= max) valueOf(pair) else error.Impossible;
}

fn valueOf(digits: []const u8) u32 {
    var value: u32 = 0;
    for (digits) |digit| value = value * 10 + (digit - '0');
    return value;
}

test "cursor: the last nanosecond before 1970, in three zones" {
    for ([_][]const u8{
        "1969-12-31 23:59:59.999999999",
        "1970-01-01T05:44:59.999999999+0545",
        "1970-01-01 00:19:31.999999999+00:19:32",
    }) |text| try std.testing.expectEqual(-1, try parseTimestamp(text, .ns, .allowed));
}

test "cursor: the earliest and latest times fit their room" {
    var room: [text_size_max]u8 = undefined;
    var writer: Writer = .{ .room = &room };
    writeTimestamp(&writer, nanoseconds_max);
    try std.testing.expectEqualStrings("+9999999-12-31T23:59:59.999999999", writer.written());
    writer.size = 0;
    writeTimestamp(&writer, nanoseconds_min);
    try std.testing.expectEqualStrings("-9999999-01-01T00:00:00", writer.written());
}
