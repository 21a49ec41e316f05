//! The last two rules that a policy's name has had, kept in the table. A count says under which it
//! was written, so any process can tell when it lapses: one that was never given the policy, and
//! one of a rolling deploy whose own rule would free the slot too soon.

const std = @import("std");
const word = @import("word.zig");
const Rule = @import("rule.zig");

pub const Editions = extern struct {
    rules: [2]word.Word(StoredRule),

    /// Makes `rule` the newer edition. If it is neither, it takes the place of the older.
    pub fn publish(editions: *Editions, sharing: word.Sharing, rule: Rule) void {
        while (true) {
            const stored = [_]StoredRule{ editions.rules[0].load(), editions.rules[1].load() };
            const newer = newerOf(stored);
            if (stored[newer].is(rule)) return;
            const next: StoredRule = .of(rule, stored[newer].turn +% 1);
            if (editions.rules[~newer].swap(sharing, stored[~newer], next)) return;
        }
    }

    pub inline fn find(editions: *const Editions, rule: Rule) u1 {
        return @intFromBool(editions.rules[1].load().is(rule));
    }

    pub inline fn get(editions: *const Editions, edition: u1) ?Rule {
        return editions.rules[edition].load().read();
    }

    pub inline fn newest(editions: *const Editions) ?Rule {
        const stored = [_]StoredRule{ editions.rules[0].load(), editions.rules[1].load() };
        return stored[newerOf(stored)].read();
    }

    inline fn newerOf(stored: [2]StoredRule) u1 {
        return @intFromBool(stored[1].turn == stored[0].turn +% 1);
    }
};

const StoredRule = packed struct(u128) {
    algorithm: u2,
    limit: u37,
    burst: u37,
    window_ms: u36,
    /// One more than the other edition's, in the newer of the two.
    turn: u16,

    inline fn of(rule: Rule, turn: u16) StoredRule {
        return .{
            .algorithm = @intFromEnum(rule.algorithm),
            .limit = @intCast(rule.limit),
            .burst = @intCast(rule.burst),
            .window_ms = @intCast(rule.window_ms),
            .turn = turn,
        };
    }

    inline fn is(stored: StoredRule, rule: Rule) bool {
        return stored == of(rule, stored.turn);
    }

    /// Null if it was never written, or is damaged.
    inline fn read(stored: StoredRule) ?Rule {
        if (stored.limit == 0 or stored.burst == 0 or stored.window_ms == 0) return null;
        return .{
            .algorithm = std.enums.fromInt(Rule.Algorithm, stored.algorithm) orelse return null,
            .limit = stored.limit,
            .burst = stored.burst,
            .window_ms = stored.window_ms,
        };
    }
};
