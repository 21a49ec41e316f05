//! Rate limits in fixed memory, which threads and processes can share through a file. A `Limiter`
//! is one participant, for one thread. Each call reads an entry, decides, and swaps the result in,
//! starting again if the entry has changed meanwhile.

const std = @import("std");
const Allocator = std.mem.Allocator;
const fail = @import("../system/diagnostic.zig").fail;
const change = @import("change.zig");
const layout = @import("layout.zig");
const Clock = @import("clock.zig");
const Memory = @import("memory.zig");
const Room = @import("room.zig");
const Rule = @import("rule.zig");
const Table = @import("table.zig");
const Scope = Decision.Scope;
const Standing = Decision.Standing;

pub const Batch = @import("batch.zig");
pub const Decision = @import("decision.zig");
pub const Key = @import("key.zig");
pub const Policy = @import("policy.zig");
pub const Tally = @import("tally.zig");
pub const Secret = layout.Secret;

pub const Options = struct {
    capacity: u64,
    path: ?[]const u8 = null,
    injected_clock: bool = false,
};

pub const Stats = struct {
    capacity: u64,
    keys: u64,
    evictions: u64,
    table_full: u64,
    memory_bytes: u64,
    allowed: u64,
    denied: u64,
};

pub const Limiter = struct {
    gpa: Allocator,
    memory: Memory,
    table: Table,
    /// Null if the caller sets the time.
    clock: ?Clock,
    policies: std.ArrayList(Policy) = .empty,
    /// Kept between batches, as fresh memory costs more to touch than their checks do to make.
    scratch: Batch.Scratch = .{},
    allowed: u64 = 0,
    denied: u64 = 0,

    pub fn init(gpa: Allocator, options: Options) !Limiter {
        if (options.capacity < 1 or options.capacity > layout.capacity_max) {
            const format = "expected a capacity from 1 to {d}, got {d}.";
            return fail(error.InvalidOption, format, .{ layout.capacity_max, options.capacity });
        }
        const room = try gpa.create(Room);
        errdefer gpa.destroy(room);
        room.* = .{};
        const memory: Memory = if (options.path) |path|
            try .map(path, options.capacity)
        else
            try .allocate(gpa, options.capacity);
        const capacity = memory.identity.capacity;
        const shared = options.path != null;
        var table: Table = .init(memory.bytes, capacity, if (shared) .shared else .private, room);
        table.injected_clock = options.injected_clock;
        const clock: ?Clock = if (options.injected_clock) null else .init(&table.header.time);
        return .{ .gpa = gpa, .memory = memory, .table = table, .clock = clock };
    }

    pub fn deinit(limiter: *Limiter) void {
        limiter.scratch.deinit(limiter.gpa);
        limiter.policies.deinit(limiter.gpa);
        limiter.gpa.destroy(limiter.table.room);
        limiter.memory.deinit();
    }

    pub fn setTime(limiter: *Limiter, now_ms: f64) error{InvalidClock}!void {
        if (!(now_ms >= 0 and now_ms < layout.time_ms_max + 1)) {
            const format = "expected the clock to give 0 to {d} ms, got {d}.";
            return fail(error.InvalidClock, format, .{ layout.time_ms_max, now_ms });
        }
        _ = Clock.advance(&limiter.table.header.time.latest_ms, @intFromFloat(now_ms));
    }

    /// `name` is the name's hash under the table's secret. Returns the policy's id, and ends the
    /// life of every `Key`.
    pub fn setPolicy(limiter: *Limiter, name: u128, options: Policy.Options) !u32 {
        const rule = try options.rule();
        try limiter.policies.ensureUnusedCapacity(limiter.gpa, 1);
        const index = try limiter.table.register(@truncate(name));
        const policies = limiter.policies.items;
        const id = for (policies, 0..) |old, id| {
            if (old.index == index) break id;
        } else policies.len;
        var next: Policy = .{
            .rule = rule,
            .block_for_ms = options.block_for_ms orelse 0,
            .count_denials = options.count_denials,
            .evict = options.evict,
            .period = options.period,
            .index = index,
            .secret = @bitCast(name),
        };
        change.apply(&limiter.table, if (id < policies.len) &policies[id] else null, &next);
        if (id == policies.len) _ = limiter.policies.addOneAssumeCapacity();
        limiter.policies.items[id] = next;
        return @intCast(id);
    }

    /// Moves a calendar policy on to a later period. Any other policy has none to move.
    pub fn setPeriod(limiter: *Limiter, id: u32, period: Policy.Period) error{UnknownPolicy}!void {
        if ((try limiter.policy(id)).period != null) limiter.policies.items[id].period = period;
    }

    /// The keys of a policy that this participant has evicted.
    pub fn evictionsOf(limiter: *const Limiter, id: u32) error{UnknownPolicy}!u64 {
        return limiter.table.room.evictions[(try limiter.policy(id)).index];
    }

    pub inline fn policy(limiter: *const Limiter, id: u32) error{UnknownPolicy}!*const Policy {
        const policies = limiter.policies.items;
        if (id < policies.len) return &policies[id];
        const format = "expected a policy id below {d}, got {d}.";
        return fail(error.UnknownPolicy, format, .{ policies.len, id });
    }

    pub inline fn check(limiter: *Limiter, key: Key, cost: u64) Decision {
        const decision = limiter.charge(key, cost);
        if (decision.reason == .ok) limiter.allowed += 1 else limiter.denied += 1;
        return decision;
    }

    pub fn peek(limiter: *const Limiter, key: Key, cost: u64) Decision {
        return limiter.look(key).decide(cost);
    }

    /// A check for a caller that will wait: a denial has no penalty, and is not counted.
    pub fn take(limiter: *Limiter, key: Key, cost: u64) Decision {
        var lenient = key.policy.*;
        lenient.block_for_ms = 0;
        lenient.count_denials = false;
        var same = key;
        same.policy = &lenient;
        const decision = limiter.charge(same, cost);
        if (decision.reason == .ok) limiter.allowed += 1;
        return decision;
    }

    /// A check that the statistics leave out.
    pub inline fn charge(limiter: *Limiter, key: Key, cost: u64) Decision {
        const is_plain = key.limit == .policy and key.policy.period == null;
        return if (is_plain) limiter.chargeIn(.plain, key, cost) else limiter.chargeAny(key, cost);
    }

    noinline fn chargeAny(limiter: *Limiter, key: Key, cost: u64) Decision {
        return limiter.chargeIn(.any, key, cost);
    }

    inline fn chargeIn(limiter: *Limiter, comptime scope: Scope, key: Key, cost: u64) Decision {
        while (true) {
            var standing: Standing = .of(scope, &limiter.table, key, limiter.table.find(key));
            const reason = standing.judge(cost);
            if (reason == .limited) return limiter.deny(key, cost, cost) orelse continue;
            if (reason != .ok or cost == 0) return standing.describe(reason, cost);
            standing.usage = standing.rule.charge(standing.usage, cost);
            const stored = limiter.store(key, &standing) catch return standing.tableFull();
            if (stored) return standing.describe(.ok, cost);
        }
    }

    /// Refuses `wanted` with the policy's penalties, of which a counted denial charges `cost`. Null
    /// if `wanted` has come to fit, or the key has changed meanwhile.
    pub fn deny(limiter: *Limiter, key: Key, wanted: u64, cost: u64) ?Decision {
        var standing = limiter.look(key);
        const reason = standing.judge(wanted);
        if (reason == .ok) return null;
        if (reason != .limited) return standing.describe(reason, wanted);
        if (key.policy.count_denials and standing.add(cost)) {
            if (!(limiter.store(key, &standing) catch false)) return null;
        }
        const time_left_ms = layout.time_ms_max - standing.now_ms;
        standing.block_left_ms = @min(key.policy.block_for_ms, time_left_ms);
        const decision = standing.describe(.limited, wanted);
        if (standing.block_left_ms > 0) {
            // The key has a slot, unless it was evicted just now; the call is denied either way.
            limiter.blockUntil(key, standing.now_ms + standing.block_left_ms) catch {};
        } else if (decision.remaining > 0 or key.limit != .policy) {
            // Its count alone does not show that this key is being denied, and so must stay.
            limiter.hold(standing.entry.?, standing.now_ms + decision.retry_after_ms);
        }
        return decision;
    }

    /// Keeps a key from eviction. A block does that already.
    fn hold(limiter: *Limiter, entry: Table.Entry, until_ms: u64) void {
        if (until_ms <= entry.owner.until_ms) return;
        if (entry.owner.blockLeft(limiter.table.now()) > 0) return;
        _ = limiter.table.setHold(entry, until_ms, false);
    }

    pub const Reservation = struct {
        cost: u64,
        /// Without a time, the charge counts as made now.
        at_ms: ?u64,
        /// What `mark` gave before the charge, and the whole units of debt that the charge found.
        mark: ?Tally.Reading = null,
        ahead: u64 = 0,
    };

    /// Call it before a charge that may be refunded. Null if no debt lies ahead of that charge.
    pub fn mark(limiter: *Limiter, key: Key) ?Tally.Reading {
        if (key.policy.rule.algorithm != .@"token-bucket") return null;
        if (limiter.look(key).usage.current == 0) return null;
        return (Tally.open(&limiter.table, key) orelse return null).read();
    }

    /// Refunds what `reserved` has over `actual`, or charges what it lacks, even past the limit.
    pub fn settle(limiter: *Limiter, key: Key, reserved: Reservation, actual: u64) !void {
        while (actual != reserved.cost) {
            var standing = limiter.look(key);
            if (actual > reserved.cost) {
                if (!standing.add(actual - reserved.cost)) return;
            } else {
                if (standing.usage.isEmpty()) return;
                standing.usage = limiter.refund(key, &standing, reserved, actual) orelse continue;
            }
            if (limiter.store(key, &standing) catch return explainFull()) return;
        }
    }

    /// The usage to store, or null if the caller must look again. The refund is tallied first, so a
    /// lost race or a death leaves too much tallied, never too little.
    fn refund(
        limiter: *Limiter,
        key: Key,
        standing: *const Standing,
        reserved: Reservation,
        actual: u64,
    ) ?Rule.Usage {
        const rule = standing.rule;
        const before, const now_ms = .{ standing.usage, standing.now_ms };
        const amount = reserved.cost - actual;
        var at_ms = @min(reserved.at_ms orelse now_ms, now_ms);
        if (key.policy.periodStart(standing.at_ms)) |start_ms| {
            if ((reserved.at_ms orelse start_ms) < start_ms) return before;
            at_ms = now_ms;
        }
        var past: Rule.Charge = .{ .cost = reserved.cost, .at_ms = at_ms };
        const is_bucket = rule.algorithm == .@"token-bucket";
        const found = if (is_bucket) Tally.find(&limiter.table, key) else null;
        const tally = found orelse return rule.refund(before, now_ms, past, amount);
        if (reserved.mark) |reading| {
            if (tally.since(reading)) |refunded| past.ahead = reserved.ahead -| refunded;
        }
        const after = rule.refund(before, now_ms, past, amount);
        const units = before.current - after.current + @intFromBool(before.carried > after.carried);
        return if (tally.add(&limiter.table, units)) after else null;
    }

    /// Never shortens a block.
    pub fn block(limiter: *Limiter, key: Key, duration_ms: u64) error{TableFull}!void {
        if (duration_ms == 0) return;
        limiter.blockUntil(key, limiter.table.now() +| duration_ms) catch return explainFull();
    }

    fn blockUntil(limiter: *Limiter, key: Key, until_ms: u64) error{TableFull}!void {
        while (true) {
            const entry = limiter.table.find(key) orelse {
                try limiter.table.insert(key);
                continue;
            };
            if (entry.owner.blocked and entry.owner.until_ms >= until_ms) return;
            if (limiter.table.setHold(entry, until_ms, true)) return;
        }
    }

    pub fn reset(limiter: *Limiter, key: Key) void {
        const table = &limiter.table;
        while (table.find(key)) |entry| {
            if (Tally.find(table, key)) |tally| if (!tally.renew(table)) continue;
            if (table.setCount(entry, .empty(0, table.now()))) break;
        }
        while (table.find(key)) |entry| if (table.setHold(entry, table.now(), false)) break;
    }

    pub fn stats(limiter: *const Limiter) Stats {
        const header = limiter.table.header;
        return .{
            .capacity = limiter.memory.identity.capacity,
            .keys = limiter.table.liveCount(),
            // Damage must not make them too large for a JavaScript number.
            .evictions = @as(u53, @truncate(header.evictions.load(.monotonic))),
            .table_full = @as(u53, @truncate(header.table_full.load(.monotonic))),
            .memory_bytes = limiter.memory.bytes.len,
            .allowed = limiter.allowed,
            .denied = limiter.denied,
        };
    }

    fn look(limiter: *const Limiter, key: Key) Standing {
        return .of(.any, &limiter.table, key, limiter.table.find(key));
    }

    /// False if the caller must look again.
    inline fn store(limiter: *Limiter, key: Key, standing: *const Standing) !bool {
        const entry = standing.entry orelse {
            try limiter.table.insert(key);
            return false;
        };
        const table = &limiter.table;
        if (!table.setCount(entry, standing.count(table, key))) return false;
        if (entry.owner.kept == key.policy.evict) {
            _ = table.setKept(entry, !key.policy.evict);
        } else if (standing.limit.isOwn() and standing.used() >= standing.rule.burst) {
            // Nobody else knows the limit by which this key has nothing remaining.
            limiter.hold(entry, standing.now_ms + standing.waitUntil(standing.rule.burst - 1));
        }
        return true;
    }
};

fn explainFull() error{TableFull} {
    const message = "every place for this key holds one that must stay. Raise `capacity`.";
    return fail(error.TableFull, message, .{});
}

test {
    _ = @import("word.zig");
    _ = @import("siphash.zig");
    _ = @import("count.zig");
    _ = Rule;
    _ = Clock;
    _ = @import("limiter_test.zig");
    _ = @import("shared_test.zig");
}
