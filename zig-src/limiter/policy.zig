//! A rule, what follows a denial, and where the table keeps its name. Import this file as `Policy`.

const std = @import("std");
const fail = @import("../system/diagnostic.zig").fail;
const layout = @import("layout.zig");
const Rule = @import("rule.zig");
const Policy = @This();

rule: Rule,
block_for_ms: u64,
count_denials: bool,
evict: bool,
/// Only for a calendar window, whose rule has its nominal length.
period: ?Period,
index: layout.PolicyIndex,
/// Which edition the rule is. Only in a private table does that last.
edition: u1 = 0,
/// Keys are hashed under this, so that each policy counts apart.
secret: layout.Secret,

const refill_ms_max = 100 * 366 * std.time.ms_per_day;

/// In Unix time. The second end serves a call that is made as the first passes.
pub const Period = struct { start_ms: u64, end_ms: u64, next_end_ms: u64 };

/// The whole second at which the calendar window around `now_ms` ends. Past the ends that are
/// known, as for a process that was stopped in a call, windows have their nominal length.
pub fn periodEnd(policy: *const Policy, now_ms: u64) ?u64 {
    const period = policy.period orelse return null;
    const window_ms = policy.rule.window_ms;
    var end_ms = if (now_ms < period.end_ms) period.end_ms else period.next_end_ms;
    if (end_ms <= now_ms) end_ms = now_ms + window_ms - (now_ms - end_ms) % window_ms;
    const reachable_ms: u64 = @min(end_ms, layout.time_ms_max + Rule.window_ms_max);
    return (reachable_ms + std.time.ms_per_s - 1) / std.time.ms_per_s * std.time.ms_per_s;
}

/// When the calendar window around `now_ms` began, or later.
pub fn periodStart(policy: *const Policy, now_ms: u64) ?u64 {
    const period = policy.period orelse return null;
    if (now_ms < period.end_ms) return period.start_ms;
    return if (now_ms < period.next_end_ms) period.end_ms else now_ms;
}

pub const Options = struct {
    algorithm: Rule.Algorithm = .@"token-bucket",
    limit: u64,
    window_ms: u64,
    burst: ?u64 = null,
    block_for_ms: ?u64 = null,
    count_denials: bool = false,
    count_overage: bool = false,
    evict: bool = true,
    period: ?Period = null,

    pub fn rule(options: Options) error{InvalidPolicy}!Rule {
        const burst = options.burst orelse options.limit;
        try expectWithin("limit", options.limit, Rule.limit_max);
        try expectWithin("burst", burst, Rule.limit_max);
        try expectWithin("window, in ms,", options.window_ms, Rule.window_ms_max);
        if (burst != options.limit and options.algorithm != .@"token-bucket") {
            const format = "expected a burst only in a token-bucket, got one in a {t}.";
            return fail(error.InvalidPolicy, format, .{options.algorithm});
        }
        if (options.period != null and options.algorithm != .@"fixed-window") {
            const format = "expected a period only in a fixed-window, got one in a {t}.";
            return fail(error.InvalidPolicy, format, .{options.algorithm});
        }
        const refill_ms = @as(u128, burst) * options.window_ms / options.limit;
        if (refill_ms > refill_ms_max) {
            const format = "expected a burst that refills within 100 years, got {d} days.";
            return fail(error.InvalidPolicy, format, .{refill_ms / std.time.ms_per_day});
        }
        return .{
            .algorithm = options.algorithm,
            .limit = options.limit,
            .burst = burst,
            .window_ms = options.window_ms,
            .overage = options.count_overage,
        };
    }
};

fn expectWithin(comptime name: []const u8, value: u64, max: u64) error{InvalidPolicy}!void {
    if (value >= 1 and value <= max) return;
    const format = "expected a " ++ name ++ " from 1 to {d}, got {d}.";
    return fail(error.InvalidPolicy, format, .{ max, value });
}
