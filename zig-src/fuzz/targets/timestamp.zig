//! A timestamp as a database prints it. One that is accepted must be the instant that a lenient
//! reader with a calendar of its own finds in it, and must survive being written and read again.

const std = @import("std");
const core = @import("../../cursor/cursor.zig").time;
const Dice = @import("../dice.zig");
const Target = @import("../target.zig");

pub const words = [_][]const u8{
    "0", "1", "2", "9", "00",  "02-29", "24",   "31",        "60",       "9999999", "000000000",
    "-", "+", ":", ".", " BC", "Z",     " UTC", "-23:59:59", "infinity", "T",       " ",
};

const month_lengths = [12]u8{ 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 };

pub fn generate(dice: Dice) ![]const u8 {
    const zones = [_][]const u8{ "", "Z", " UTC", "+00", "-08", "+0545", " -03:30", "+00:19:32" };
    const day = try date(dice);
    if (dice.oneIn(16)) return day;
    const era = if (std.ascii.isDigit(day[0]) and dice.oneIn(8)) " BC" else "";
    return dice.join(&.{ day, try time(dice), dice.pick([]const u8, &zones), era });
}

pub fn date(dice: Dice) ![]const u8 {
    const sign = dice.pick([]const u8, &.{ "", "", "+", "-" });
    const year = dice.pick(u64, &.{ 1, 1900, 1970, 2000, 9_999_998, 1 + dice.size(999_999) });
    const month = dice.below(12);
    const day = month_lengths[month] - dice.size(month_lengths[month] - 1);
    return dice.print("{s}{d:0>4}-{d:0>2}-{d:0>2}", .{ sign, year, month + 1, day });
}

pub fn time(dice: Dice) ![]const u8 {
    const fields = .{ dice.pick(u8, "T "), dice.below(24), dice.below(60), dice.below(60) };
    const fraction = dice.size(std.time.ns_per_s - 1);
    const text = try dice.print("{c}{d:0>2}:{d:0>2}:{d:0>2}.{d:0>9}", fields ++ .{fraction});
    return text[0..dice.pick(usize, &.{ 6, 9, 11, 13, 16, 19 })];
}

pub fn mutate(dice: Dice, input: []const u8) ![]const u8 {
    if (dice.oneIn(2)) return dice.damageWith(input, &words);
    const text = try dice.arena.dupe(u8, input);
    text[dice.below(text.len)] = dice.pick(u8, "0123456789");
    return text;
}

pub fn check(_: Target.Run, input: []const u8) !Target.Verdict {
    const nanoseconds = core.parseTimestamp(input, .ns, .allowed) catch return .refused;
    try Target.expect(nanoseconds == try readLeniently(input));
    const in_milliseconds = core.parseTimestamp(input, .ms, .allowed) catch null;
    const is_whole = @mod(nanoseconds, std.time.ns_per_ms) == 0;
    try Target.expect(in_milliseconds == if (is_whole) nanoseconds else null);

    var room: [core.text_size_max]u8 = undefined;
    var writer: core.Writer = .{ .room = &room };
    core.writeTimestamp(&writer, nanoseconds);
    try Target.expect(nanoseconds == try core.parseTimestamp(writer.written(), .ns, .refused));
    return .accepted;
}

/// Goes by the runs of digits, and the character before each.
fn readLeniently(text: []const u8) !i128 {
    var runs = std.mem.tokenizeAny(u8, text, "+-:. TtZzUuCcBb");
    var fields: [3]i64 = undefined;
    for (&fields) |*field| field.* = try std.fmt.parseInt(i64, runs.next().?, 10);
    if (text[0] == '-') fields[0] = -fields[0];
    if (std.ascii.endsWithIgnoreCase(text, "BC")) fields[0] = 1 - fields[0];
    var total = @as(i128, try daysOf(fields[0], fields[1], fields[2])) * std.time.ns_per_day;

    var unit: i128 = std.time.ns_per_hour;
    while (runs.next()) |digits| {
        const before = text[digits.ptr - text.ptr - 1];
        if (before == '.') {
            var place: i128 = std.time.ns_per_s;
            for (digits) |digit| {
                place = @divTrunc(place, 10);
                total += place * (digit - '0');
            }
            continue;
        }
        if (before == '+') unit = -std.time.ns_per_hour;
        if (before == '-') unit = std.time.ns_per_hour;
        var pairs = std.mem.window(u8, digits, 2, 2);
        while (pairs.next()) |pair| : (unit = @divTrunc(unit, 60)) {
            const value = try std.fmt.parseInt(u8, pair, 10);
            try Target.expect(value < @as(u8, if (@abs(unit) == std.time.ns_per_hour) 24 else 60));
            total += unit * value;
        }
    }
    return total;
}

fn daysOf(year: i64, month: i64, day: i64) !i64 {
    try Target.expect(month >= 1 and month <= 12 and day >= 1);
    var days = 365 * (year - 1970) + leapYearsBefore(year) - leapYearsBefore(1970) + day - 1;
    var lengths = month_lengths;
    lengths[1] += @intCast(leapYearsBefore(year + 1) - leapYearsBefore(year));
    try Target.expect(day <= lengths[@intCast(month - 1)]);
    for (lengths[0..@intCast(month - 1)]) |length| days += length;
    return days;
}

fn leapYearsBefore(year: i64) i64 {
    return @divFloor(year - 1, 4) - @divFloor(year - 1, 100) + @divFloor(year - 1, 400);
}
