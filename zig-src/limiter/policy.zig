//! A rule, what follows a denial, and where the table keeps its name. Import this file as `Policy`.

const std = @import("std");
const fail = @import("../system/diagnostic.zig").fail;
const layout = @import("layout.zig");
const Rule = @import("rule.zig");

rule: Rule,
block_for_ms: u64,
count_denials: bool,
index: layout.PolicyIndex,
/// Keys are hashed under this, so that each policy counts apart.
secret: layout.Secret,

const refill_ms_max = 100 * 366 * std.time.ms_per_day;

pub const Options = struct {
    algorithm: Rule.Algorithm = .@"token-bucket",
    limit: u64,
    window_ms: u64,
    burst: ?u64 = null,
    block_for_ms: ?u64 = null,
    count_denials: bool = false,

    pub fn rule(options: Options) error{InvalidPolicy}!Rule {
        const burst = options.burst orelse options.limit;
        try expectWithin("limit", options.limit, Rule.limit_max);
        try expectWithin("burst", burst, Rule.limit_max);
        try expectWithin("window, in ms,", options.window_ms, Rule.window_ms_max);
        if (burst != options.limit and options.algorithm != .@"token-bucket") {
            const format = "expected a burst only in a token-bucket, got one in a {t}.";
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
        };
    }
};

fn expectWithin(comptime name: []const u8, value: u64, max: u64) error{InvalidPolicy}!void {
    if (value >= 1 and value <= max) return;
    const format = "expected a " ++ name ++ " from 1 to {d}, got {d}.";
    return fail(error.InvalidPolicy, format, .{ max, value });
}
