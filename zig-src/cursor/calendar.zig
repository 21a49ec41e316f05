//! The proleptic Gregorian calendar, in which 1 BC is year 0. Years are counted from March here,
//! so that the leap day comes last and the months before it follow one formula.

const std = @import("std");

/// PostgreSQL's dates end in 5874897.
pub const year_max = 9_999_999;
pub const days_min = (Date{ .year = -year_max, .month = 1, .day = 1 }).toDays();
pub const days_max = (Date{ .year = year_max, .month = 12, .day = 31 }).toDays();

const days_per_400_years = 146_097;
/// From 1 March of year 0 to 1 January 1970.
const epoch_days = 719_468;

pub const Date = struct {
    year: i64,
    month: u32,
    day: u32,

    pub fn exists(date: Date) bool {
        if (date.month < 1 or date.month > 12 or date.day < 1) return false;
        return date.day <= 28 or fromDays(date.toDays()).day == date.day;
    }

    /// Since 1 January 1970.
    pub fn toDays(date: Date) i64 {
        const year = date.year - @intFromBool(date.month <= 2);
        return yearStart(year) + monthStart((date.month + 9) % 12) + date.day - 1;
    }

    pub fn fromDays(days: i64) Date {
        // The estimate is right or one short, as a year starts under a day after its mean time.
        var year = @divFloor((days + epoch_days) * 400, days_per_400_years);
        if (yearStart(year + 1) <= days) year += 1;
        const day: u32 = @intCast(days - yearStart(year));
        const month = (5 * day + 2) / 153;
        return .{
            .year = year + @intFromBool(month >= 10),
            .month = (month + 2) % 12 + 1,
            .day = day - monthStart(month) + 1,
        };
    }
};

fn yearStart(year: i64) i64 {
    const leap_days = @divFloor(year, 4) - @divFloor(year, 100) + @divFloor(year, 400);
    return year * 365 + leap_days - epoch_days;
}

/// Five months from March, or from August, have 153 days.
fn monthStart(months_since_march: u32) u32 {
    return (153 * months_since_march + 2) / 5;
}

test "cursor: every day of 400 years agrees with std.time.epoch, as do those 2,400 years before" {
    for (0..days_per_400_years + 366) |count| {
        const year_day = (std.time.epoch.EpochDay{ .day = @intCast(count) }).calculateYearDay();
        const month_day = year_day.calculateMonthDay();
        for ([_]i64{ 0, -6 }) |cycles| {
            const days = @as(i64, @intCast(count)) + cycles * days_per_400_years;
            const date: Date = .{
                .year = year_day.year + cycles * 400,
                .month = month_day.month.numeric(),
                .day = @as(u32, month_day.day_index) + 1,
            };
            try std.testing.expectEqual(date, Date.fromDays(days));
            try std.testing.expectEqual(days, date.toDays());
        }
    }
}
