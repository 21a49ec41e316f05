//! The last two rules that a policy's name has had, kept in the table. A count says under which it
//! was written, so any process can tell when it lapses: one that was never given the policy, and
//! one of a rolling deploy whose own rule would free the slot too soon. A third rule takes the
//! older one's place only when no count names that any more.

const std = @import("std");
const word = @import("word.zig");
const Rule = @import("rule.zig");

pub const Editions = extern struct {
    rules: [2]word.Word(StoredRule),

    /// An edition that is marked so that no count is written under it.
    pub const Retiring = struct { edition: u1, stored: StoredRule, rule: Rule };

    /// Makes `rule` the newer edition, in the place of the older. If others may have counts that
    /// need that one, it is only marked and returned: the caller moves them, calls `replace`, and
    /// then this again.
    pub fn publish(editions: *Editions, sharing: word.Sharing, rule: Rule) ?Retiring {
        while (true) {
            const stored = editions.load();
            const newer = newerOf(stored);
            if (stored[newer].is(rule) and !stored[newer].isMarked(newer)) return null;
            const older = ~newer;
            const place = &editions.rules[older];
            const leaving = stored[older].read() orelse rule;
            if (sharing == .private or leaving.agesAs(rule)) {
                const next: StoredRule = .of(rule, stored[newer].turnAfter(newer));
                if (place.swap(sharing, stored[older], next)) return null;
                continue;
            }
            var marked = stored[older];
            if (!marked.isMarked(older)) marked.turn -%= 1;
            if (!place.swap(sharing, stored[older], marked)) continue;
            return .{ .edition = older, .stored = marked, .rule = leaving };
        }
    }

    pub fn isRetiring(editions: *const Editions, retiring: Retiring) bool {
        return editions.rules[retiring.edition].load() == retiring.stored;
    }

    /// Does nothing if another participant has been first.
    pub fn replace(editions: *Editions, retiring: Retiring, rule: Rule) void {
        const other = ~retiring.edition;
        const next: StoredRule = .of(rule, editions.rules[other].load().turnAfter(other));
        _ = editions.rules[retiring.edition].swap(.shared, retiring.stored, next);
    }

    /// An edition that a count written under `rule` may name. Ask it after reading that count.
    pub inline fn find(editions: *const Editions, rule: Rule) ?u1 {
        inline for (.{ 1, 0 }) |edition| {
            const stored = editions.rules[edition].load();
            const usable = if (stored.read()) |known| known.agesAs(rule) else false;
            if (usable and !stored.isMarked(edition)) return edition;
        }
        return null;
    }

    pub inline fn get(editions: *const Editions, edition: u1) ?Rule {
        return editions.rules[edition].load().read();
    }

    pub inline fn newest(editions: *const Editions) ?Rule {
        const stored = editions.load();
        return stored[newerOf(stored)].read();
    }

    inline fn load(editions: *const Editions) [2]StoredRule {
        return .{ editions.rules[0].load(), editions.rules[1].load() };
    }

    inline fn newerOf(stored: [2]StoredRule) u1 {
        if (stored[0].isMarked(0)) return 1;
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

    /// Edition 0 has even turns and edition 1 odd ones, unless it is being retired.
    inline fn isMarked(stored: StoredRule, edition: u1) bool {
        return stored.turn & 1 != edition;
    }

    /// The turn that makes the other edition the newer.
    fn turnAfter(stored: StoredRule, edition: u1) u16 {
        return stored.turn +% 1 +% @intFromBool(stored.isMarked(edition));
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
