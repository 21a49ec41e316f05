//! The answer to a check, and how it follows from a key's entry. Import this file as `Decision`.

const layout = @import("layout.zig");
const Key = @import("key.zig");
const Rule = @import("rule.zig");
const Table = @import("table.zig");
const Decision = @This();

reason: Reason,
/// This and `remaining` may be `boundless`.
limit: u64,
remaining: u64,
/// Without meaning for `cost_exceeds_limit`, which no wait mends.
retry_after_ms: u64,
reset_ms: u64,
used: u64,
/// The table's time, or for a calendar window the calendar's.
at_ms: u64,

pub const Reason = enum(u8) {
    ok,
    limited,
    blocked,
    cost_exceeds_limit,
    table_full,
    linked_check_failed,
};

pub const boundless = Rule.limit_max + 1;

/// When a place comes free depends on other keys, so this is advice rather than a promise.
const table_full_retry_ms = 1000;

/// Most calls have neither a limit of their own nor a calendar, and get code that knows of neither.
pub const Scope = enum { plain, any };

/// Where a key stands at one moment.
pub const Standing = struct {
    /// For a calendar, its window runs from the usage's stamp to `period_end_ms`.
    rule: Rule,
    limit: Key.Limit,
    period_end_ms: ?u64 = null,
    entry: ?Table.Entry,
    usage: Rule.Usage,
    now_ms: u64,
    at_ms: u64,
    block_left_ms: u64,

    pub inline fn of(
        comptime scope: Scope,
        table: *const Table,
        key: Key,
        entry: ?Table.Entry,
    ) Standing {
        const now_ms = table.now();
        var standing: Standing = .{
            .rule = if (scope == .plain) key.policy.rule else key.rule(),
            .limit = if (scope == .plain) .policy else key.limit,
            .entry = entry,
            .usage = .{ .stamp_ms = now_ms },
            .now_ms = now_ms,
            .at_ms = now_ms,
            .block_left_ms = if (entry) |found| found.owner.blockLeft(now_ms) else 0,
        };
        if (scope == .any and key.policy.period != null) {
            standing.readCalendar(table, key);
        } else if (entry) |found| standing.usage = found.usage(standing.rule, now_ms);
        return standing;
    }

    /// A count keeps the end that it has. Participants in two zones would otherwise put it off for
    /// each other for ever.
    fn readCalendar(standing: *Standing, table: *const Table, key: Key) void {
        const calendar_ms = table.calendarNow();
        var end_ms = key.policy.periodEnd(calendar_ms).?;
        if (standing.entry) |entry| {
            const is_dated = entry.count.form() == .calendar;
            if (!is_dated) {
                standing.usage.current = table.unitsLeft(entry, standing.now_ms);
            } else if (entry.count.periodEnd() > calendar_ms) {
                standing.usage = entry.count.read(.@"fixed-window", standing.now_ms);
                end_ms = entry.count.periodEnd();
            }
        }
        standing.at_ms = calendar_ms;
        standing.period_end_ms = end_ms;
        standing.rule.window_ms = end_ms - calendar_ms + standing.now_ms - standing.usage.stamp_ms;
    }

    /// The word that stores `usage`.
    pub inline fn count(standing: *const Standing, table: *const Table, key: Key) layout.Count {
        const rule, const usage = .{ standing.rule, standing.usage };
        if (standing.period_end_ms) |end_ms| return .ofCalendar(usage, end_ms);
        if (standing.limit.isOwn() and rule.algorithm == .@"token-bucket") {
            return .ofOwn(usage, rule.waitUntil(usage, standing.now_ms, 0));
        }
        if (table.sharing == .private) return .of(usage, rule.algorithm, key.policy.edition);
        return table.countOf(key.policy.index, rule, usage);
    }

    /// False if nothing was added. To store that would refill a debt at this call's limit.
    pub fn add(standing: *Standing, cost: u64) bool {
        const before = standing.usage;
        standing.usage = standing.rule.charge(before, cost);
        return standing.usage.current != before.current;
    }

    pub inline fn used(standing: *const Standing) u64 {
        return standing.rule.used(standing.usage, standing.now_ms);
    }

    pub inline fn judge(standing: *const Standing, cost: u64) Reason {
        const burst = standing.rule.burst;
        if (standing.limit == .unlimited) return if (standing.block_left_ms > 0) .blocked else .ok;
        if (cost > burst or standing.limit == .closed) return .cost_exceeds_limit;
        if (standing.block_left_ms > 0) return .blocked;
        return if (standing.used() + cost > burst) .limited else .ok;
    }

    pub inline fn decide(standing: *const Standing, cost: u64) Decision {
        return standing.describe(standing.judge(cost), cost);
    }

    pub inline fn describe(standing: *const Standing, reason: Reason, cost: u64) Decision {
        const burst, const in_use = .{ standing.rule.burst, standing.used() };
        const limit, const remaining = switch (standing.limit) {
            .unlimited => .{ boundless, boundless },
            .closed => .{ 0, 0 },
            else => .{ burst, burst -| in_use },
        };
        const waits = (reason == .limited or reason == .blocked) and standing.limit != .unlimited;
        const blocked_ms = if (reason == .blocked) standing.block_left_ms else 0;
        return .{
            .reason = reason,
            .limit = limit,
            .remaining = if (standing.block_left_ms > 0) 0 else remaining,
            .retry_after_ms = if (waits) standing.waitUntil(burst - cost) else blocked_ms,
            .reset_ms = standing.waitUntil(0),
            .used = in_use,
            .at_ms = standing.at_ms,
        };
    }

    pub inline fn tableFull(standing: *const Standing) Decision {
        var decision = standing.describe(.table_full, 0);
        decision.remaining = 0;
        decision.retry_after_ms = table_full_retry_ms;
        decision.reset_ms = 0;
        decision.used = 0;
        return decision;
    }

    pub inline fn waitUntil(standing: *const Standing, target: u64) u64 {
        const wait_ms = standing.rule.waitUntil(standing.usage, standing.now_ms, target);
        return @max(wait_ms, standing.block_left_ms);
    }
};
