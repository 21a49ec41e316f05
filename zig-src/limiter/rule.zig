//! The three algorithms, in exact integer arithmetic. A `Usage` says what was charged and when, and
//! a `Rule` says what that comes to now. Import this file as `Rule`.

const std = @import("std");
const assert = std.debug.assert;
const Rule = @This();

algorithm: Algorithm,
limit: u64,
/// The most units that may be in use: `limit`, unless a token bucket says otherwise.
burst: u64,
window_ms: u64,
/// Whether a count may pass twice the burst.
overage: bool = false,

pub const Algorithm = enum(u2) { @"token-bucket", @"sliding-window", @"fixed-window" };

pub const limit_max = std.math.maxInt(u37);
pub const window_ms_max = std.math.maxInt(u36);
const overage_max = std.math.maxInt(u38);

pub const Usage = struct {
    /// When the window opened, or when a token bucket had this debt. Never later than now.
    stamp_ms: u64,
    /// Whole units: of this window, or of a token bucket's debt.
    current: u64 = 0,
    /// The units of the sliding window before, or the rest of a debt in 1/`window_ms` of a unit.
    carried: u64 = 0,

    pub fn isEmpty(usage: Usage) bool {
        return usage.current == 0 and usage.carried == 0;
    }
};

/// Whether nothing of `usage` is left at `now_ms`. It divides nothing, as an insertion asks this of
/// every candidate.
pub inline fn hasLapsed(rule: Rule, usage: Usage, now_ms: u64) bool {
    if (usage.isEmpty()) return true;
    const elapsed_ms = now_ms - usage.stamp_ms;
    return switch (rule.algorithm) {
        .@"token-bucket" => product(elapsed_ms, rule.limit) >= rule.debt(usage),
        .@"sliding-window" => elapsed_ms >= rule.window_ms << @intFromBool(usage.current > 0),
        .@"fixed-window" => elapsed_ms >= rule.window_ms,
    };
}

/// What is left of `usage` at `now_ms`. The functions below take only what this returns.
pub inline fn advance(rule: Rule, usage: Usage, now_ms: u64) Usage {
    if (rule.hasLapsed(usage, now_ms)) return .{ .stamp_ms = now_ms };
    const elapsed_ms = now_ms - usage.stamp_ms;
    return switch (rule.algorithm) {
        .@"token-bucket" => rule.ofDebt(rule.debt(usage) - product(elapsed_ms, rule.limit), now_ms),
        .@"sliding-window" => if (elapsed_ms < rule.window_ms) usage else .{
            .stamp_ms = usage.stamp_ms + rule.window_ms,
            .carried = usage.current,
        },
        .@"fixed-window" => usage,
    };
}

/// Units in use, rounded up. Limits and costs are whole, so this decides as the exact figure would.
pub inline fn used(rule: Rule, usage: Usage, now_ms: u64) u64 {
    if (usage.carried == 0) return usage.current;
    if (rule.algorithm != .@"sliding-window") return usage.current + 1;
    const weighted = product(usage.carried, rule.windowLeft(usage, now_ms));
    return usage.current + divideUp(weighted, rule.window_ms);
}

/// The least wait in milliseconds after which at most `target` units are in use.
pub inline fn waitUntil(rule: Rule, usage: Usage, now_ms: u64, target: u64) u64 {
    if (rule.algorithm == .@"token-bucket") {
        return divideUp(rule.debt(usage) -| product(target, rule.window_ms), rule.limit);
    }
    const left_ms = rule.windowLeft(usage, now_ms);
    if (rule.algorithm == .@"fixed-window") return if (usage.current > target) left_ms else 0;
    if (usage.current > target) {
        return left_ms + rule.window_ms - divide(product(target, rule.window_ms), usage.current);
    }
    if (usage.carried == 0) return 0;
    return left_ms -| divide(product(target - usage.current, rule.window_ms), usage.carried);
}

/// Saturates at twice the burst, but never lowers a count that a larger limit let in.
pub inline fn charge(rule: Rule, usage: Usage, cost: u64) Usage {
    const ceiling = if (rule.overage) overage_max else 2 * rule.burst;
    if (usage.current >= ceiling) return usage;
    var charged = usage;
    charged.current = @min(usage.current +| cost, ceiling);
    if (rule.algorithm == .@"token-bucket" and charged.current == ceiling) charged.carried = 0;
    return charged;
}

pub const Charge = struct {
    cost: u64,
    at_ms: u64,
    /// Units of a token bucket's debt that were there before it, and that nobody has refunded.
    /// Time repays those first.
    ahead: u64 = 0,
};

/// Gives back `amount` of `past`, but nothing that time has given back already.
pub fn refund(rule: Rule, usage: Usage, now_ms: u64, past: Charge, amount: u64) Usage {
    assert(amount <= past.cost);
    assert(past.at_ms <= now_ms);
    if (rule.algorithm == .@"token-bucket") {
        const drained = product(now_ms - past.at_ms, rule.limit);
        const undrained = product(past.cost +| past.ahead, rule.window_ms) -| drained;
        const back = @min(undrained, product(amount, rule.window_ms));
        return rule.ofDebt(rule.debt(usage) -| back, now_ms);
    }
    var refunded = usage;
    if (past.at_ms >= usage.stamp_ms) {
        refunded.current -|= amount;
    } else if (past.at_ms + rule.window_ms >= usage.stamp_ms) {
        refunded.carried -|= amount;
    }
    return refunded;
}

/// Whether a usage is written alike under the two rules.
pub inline fn countsAs(rule: Rule, other: Rule) bool {
    return rule.algorithm == other.algorithm and rule.window_ms == other.window_ms;
}

/// Whether the two rules make the same of any usage at any time.
pub inline fn agesAs(rule: Rule, other: Rule) bool {
    if (!rule.countsAs(other)) return false;
    return rule.algorithm != .@"token-bucket" or rule.limit == other.limit;
}

/// The same rule with another limit, and a burst in the same proportion to it.
pub fn withLimit(rule: Rule, limit: u64) Rule {
    var own = rule;
    own.limit = limit;
    own.burst = limit;
    if (rule.burst == rule.limit) return own;
    own.burst = std.math.clamp(divide(product(rule.burst, limit), rule.limit), 1, limit_max);
    return own;
}

/// In 1/`window_ms` of a unit. A rule with a longer window may have written the fraction.
inline fn debt(rule: Rule, usage: Usage) u128 {
    return product(usage.current, rule.window_ms) + @min(usage.carried, rule.window_ms - 1);
}

inline fn ofDebt(rule: Rule, amount: u128, now_ms: u64) Usage {
    const whole = divide(amount, rule.window_ms);
    const rest: u64 = @intCast(amount - product(whole, rule.window_ms));
    return .{ .stamp_ms = now_ms, .current = whole, .carried = rest };
}

inline fn windowLeft(rule: Rule, usage: Usage, now_ms: u64) u64 {
    return usage.stamp_ms + rule.window_ms - now_ms;
}

inline fn product(a: u64, b: u64) u128 {
    return std.math.mulWide(u64, a, b);
}

/// Saturates at what a JavaScript number holds exactly, which only the wait for a count left by a
/// far larger limit can pass. A 128-bit division is a call, and few policies need one.
inline fn divide(dividend: u128, divisor: u64) u64 {
    const quotient = if (std.math.cast(u64, dividend)) |low| low / divisor else dividend / divisor;
    return @min(quotient, std.math.maxInt(u53));
}

inline fn divideUp(dividend: u128, divisor: u64) u64 {
    return divide(dividend + (divisor - 1), divisor);
}

const expectEqual = std.testing.expectEqual;

fn example(algorithm: Algorithm, limit: u64, window_ms: u64) Rule {
    return .{ .algorithm = algorithm, .limit = limit, .burst = limit, .window_ms = window_ms };
}

test "limiter: three a second come back at 334, 667 and 1,000 ms" {
    const rule = example(.@"token-bucket", 3, 1000);
    const full: Usage = .{ .stamp_ms = 0, .current = 3 };
    for ([_]u64{ 1000, 667, 334, 0 }, 0..) |wait_ms, target| {
        try expectEqual(wait_ms, rule.waitUntil(full, 0, target));
    }
}

test "limiter: a quarter into the next sliding window, three quarters of the last one count" {
    const rule = example(.@"sliding-window", 100, 60_000);
    const usage = rule.advance(.{ .stamp_ms = 0, .current = 80 }, 75_000);
    try expectEqual(60, rule.used(usage, 75_000));
    const refunded = rule.refund(usage, 75_000, .{ .cost = 40, .at_ms = 59_000 }, 40);
    try expectEqual(30, rule.used(refunded, 75_000));
}

test "limiter: a wait is the first millisecond that is enough, at any size" {
    var generator: std.Random.DefaultPrng = .init(1);
    const random = generator.random();
    for (0..20_000) |_| {
        const limit = @max(1, @as(u64, random.int(u37)) >> random.uintAtMost(u6, 36));
        const window_ms = @max(1, @as(u64, random.int(u36)) >> random.uintAtMost(u6, 35));
        const rule = example(random.enumValue(Algorithm), limit, window_ms);
        const now_ms = random.uintAtMost(u64, 2 * window_ms);
        const first: Usage = .{ .stamp_ms = 0, .current = random.uintAtMost(u64, limit) };
        const usage = rule.charge(rule.advance(first, now_ms), random.uintAtMost(u64, limit));
        const target = random.uintAtMost(u64, limit);
        const then_ms = now_ms + rule.waitUntil(usage, now_ms, target);
        try std.testing.expect(rule.used(rule.advance(usage, then_ms), then_ms) <= target);
        if (then_ms == now_ms) continue;
        try std.testing.expect(rule.used(rule.advance(usage, then_ms - 1), then_ms - 1) > target);
    }
}
