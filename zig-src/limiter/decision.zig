//! The answer to a check, and how it follows from a key's entry. Import this file as `Decision`.

const Rule = @import("rule.zig");
const Table = @import("table.zig");
const Decision = @This();

reason: Reason,
limit: u64,
remaining: u64,
/// Without meaning for `cost_exceeds_limit`, which no wait mends.
retry_after_ms: u64,
reset_ms: u64,
used: u64,
at_ms: u64,

pub const Reason = enum(u8) {
    ok,
    limited,
    blocked,
    cost_exceeds_limit,
    table_full,
    linked_check_failed,
};

/// When a place comes free depends on other keys, so this is advice rather than a promise.
const table_full_retry_ms = 1000;

/// Where a key stands at one moment.
pub const Standing = struct {
    rule: *const Rule,
    entry: ?Table.Entry,
    usage: Rule.Usage,
    now_ms: u64,
    block_left_ms: u64,

    pub inline fn of(rule: *const Rule, entry: ?Table.Entry, now_ms: u64) Standing {
        return .{
            .rule = rule,
            .entry = entry,
            .usage = if (entry) |found| found.usage(rule.*, now_ms) else .{ .stamp_ms = now_ms },
            .now_ms = now_ms,
            .block_left_ms = if (entry) |found| found.owner.blockLeft(now_ms) else 0,
        };
    }

    pub inline fn judge(standing: *const Standing, cost: u64) Reason {
        const rule = standing.rule;
        if (cost > rule.burst) return .cost_exceeds_limit;
        if (standing.block_left_ms > 0) return .blocked;
        const used = rule.used(standing.usage, standing.now_ms);
        return if (used + cost > rule.burst) .limited else .ok;
    }

    pub inline fn decide(standing: *const Standing, cost: u64) Decision {
        return standing.describe(standing.judge(cost), cost);
    }

    pub inline fn describe(standing: *const Standing, reason: Reason, cost: u64) Decision {
        const rule = standing.rule;
        const used = rule.used(standing.usage, standing.now_ms);
        const waits = reason == .limited or reason == .blocked;
        return .{
            .reason = reason,
            .limit = rule.burst,
            .remaining = if (standing.block_left_ms > 0) 0 else rule.burst -| used,
            .retry_after_ms = if (waits) standing.waitUntil(rule.burst - cost) else 0,
            .reset_ms = standing.waitUntil(0),
            .used = used,
            .at_ms = standing.now_ms,
        };
    }

    pub fn tableFull(standing: *const Standing) Decision {
        var decision = Standing.of(standing.rule, null, standing.now_ms).describe(.table_full, 0);
        decision.remaining = 0;
        decision.retry_after_ms = table_full_retry_ms;
        return decision;
    }

    inline fn waitUntil(standing: *const Standing, target: u64) u64 {
        const wait_ms = standing.rule.waitUntil(standing.usage, standing.now_ms, target);
        return @max(wait_ms, standing.block_left_ms);
    }
};
