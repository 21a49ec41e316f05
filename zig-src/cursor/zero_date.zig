//! MySQL's dates with a month or a day of zero, such as `0000-00-00` and `2025-03-00`. They are on
//! no calendar, so they are counted by their digits.

const std = @import("std");
const time = @import("time.zig");
const wire = @import("wire.zig");

/// Counts begin here, above those of all real times.
pub const count_min = 1 << 88;

const date_size = "0000-00-00".len;
const digits_max = 9999_12_31;

pub const Form = enum { date, local, utc };

/// Null unless `text` begins with such a date. It is no instant, so no offset can move it.
pub fn parse(text: []const u8, form: Form, precision: time.Precision) time.Error!?u96 {
    const digits = readDigits(text) orelse return null;
    var reader: wire.Reader = .{ .rest = text[date_size..] };
    var time_ns: u64 = 0;
    if (form != .date and (reader.skip("T") or reader.skip(" "))) {
        time_ns = try time.readTimeOfDay(&reader, precision);
        if (reader.rest.len > 0) {
            if (try time.readOffset(&reader) != 0) return error.Impossible;
            if (form == .local) return error.HasZone;
        }
    }
    if (reader.rest.len > 0) return error.Invalid;
    return count_min + @as(u96, digits) * std.time.ns_per_day + time_ns;
}

/// Accepts only the counts that `parse` gives.
pub fn write(writer: *time.Writer, count: u96, form: Form) error{Invalid}!void {
    const digits = std.math.cast(u32, (count - count_min) / std.time.ns_per_day) orelse
        return error.Invalid;
    const time_ns: u64 = @intCast((count - count_min) % std.time.ns_per_day);
    if (!isZeroDate(digits) or (form == .date and time_ns != 0)) return error.Invalid;
    writer.digits(4, digits / 10_000);
    time.writeField(writer, '-', digits / 100 % 100);
    time.writeField(writer, '-', digits % 100);
    if (form != .date) time.writeTimeOfDay(writer, time_ns);
    if (form == .utc) writer.byte('Z');
}

/// `2025-03-00` gives 20250300.
fn readDigits(text: []const u8) ?u32 {
    if (text.len < date_size or text[4] != '-' or text[7] != '-') return null;
    var digits: u32 = 0;
    for (text[0..4] ++ text[5..7] ++ text[8..10]) |digit| {
        if (!std.ascii.isDigit(digit)) return null;
        digits = digits * 10 + (digit - '0');
    }
    return if (isZeroDate(digits)) digits else null;
}

fn isZeroDate(digits: u32) bool {
    const month = digits / 100 % 100;
    const day = digits % 100;
    return digits <= digits_max and month <= 12 and day <= 31 and (month == 0 or day == 0);
}

comptime {
    std.debug.assert(4 * @as(u96, @max(time.nanoseconds_max, -time.nanoseconds_min)) < count_min);
}
