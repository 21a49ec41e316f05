//! Many checks in one call, and chains of them that are charged all or not at all. The whole batch
//! is read and hashed first: bad input then changes nothing, and the table's memory can be asked
//! for ahead of need. Import this file as `Batch`.

const std = @import("std");
const fail = @import("../system/diagnostic.zig").fail;
const Decision = @import("decision.zig");
const Key = @import("key.zig");
const Limiter = @import("limiter.zig").Limiter;
const Batch = @This();

entries: []const Entry,
costs: []const f64,
key_bytes: []const u8,
/// Each check's own limit, as `Key.Limit.parse` takes it. Empty if none has one.
limits: []const f64 = &.{},

const count_max = 1 << 20;
/// Each check of a chain is compared with those before it, to add up the costs of one key.
const chain_length_max = 4096;
/// Checks between asking for memory and needing it: about one miss of the cache.
const prefetch_distance = 8;

pub const Entry = extern struct {
    policy: u32,
    flags: packed struct(u32) { kind: u2, linked: bool, reserved: u29 = 0 },
    key_offset: u32,
    key_size: u32,
};

const Request = struct { key: Key, cost: u64, linked: bool };

pub const Scratch = struct {
    requests: std.ArrayList(Request) = .empty,
    decisions: std.ArrayList(Decision) = .empty,

    pub fn deinit(scratch: *Scratch, gpa: std.mem.Allocator) void {
        scratch.requests.deinit(gpa);
        scratch.decisions.deinit(gpa);
    }
};

pub fn init(count: usize, words: []const u32, costs: []const f64, key_bytes: []const u8) !Batch {
    const entry_length = @sizeOf(Entry) / @sizeOf(u32);
    const room = @min(count_max, costs.len, words.len / entry_length);
    if (count > room) {
        return fail(error.InvalidBatch, "expected at most {d} checks, got {d}.", .{ room, count });
    }
    const entries: []const Entry = @ptrCast(words[0 .. count * entry_length]);
    return .{ .entries = entries, .costs = costs[0..count], .key_bytes = key_bytes };
}

pub fn withLimits(batch: Batch, given: ?[]const f64) error{InvalidBatch}!Batch {
    const limits = given orelse return batch;
    if (limits.len < batch.entries.len) {
        const format = "expected {d} limits, got {d}.";
        return fail(error.InvalidBatch, format, .{ batch.entries.len, limits.len });
    }
    var limited = batch;
    limited.limits = limits;
    return limited;
}

/// Calls `denials.add(index, decision)` for each check that is denied, in order.
pub fn check(batch: Batch, limiter: *Limiter, denials: anytype) !void {
    const requests = try batch.read(limiter);
    try limiter.scratch.decisions.resize(limiter.gpa, try longestChain(requests));
    var start: usize = 0;
    for (requests, 0..) |request, index| {
        prefetch(limiter, requests[index..]);
        if (request.linked) continue;
        defer start = index + 1;
        if (start == index) {
            const decision = limiter.check(request.key, request.cost);
            if (decision.reason != .ok) denials.add(index, decision);
            continue;
        }
        const chain = requests[start .. index + 1];
        const decisions = limiter.scratch.decisions.items[0..chain.len];
        if (checkChain(limiter, chain, decisions, .first)) continue;
        for (decisions, start..) |*decision, position| {
            if (decision.reason == .ok) decision.reason = .linked_check_failed;
            denials.add(position, decision.*);
        }
    }
}

/// The whole batch as one chain. Returns a decision for each check, valid until the next batch.
pub fn checkAll(batch: Batch, limiter: *Limiter) ![]const Decision {
    try expectChainLength(batch.entries.len);
    const requests = try batch.read(limiter);
    try limiter.scratch.decisions.resize(limiter.gpa, requests.len);
    _ = checkChain(limiter, requests, limiter.scratch.decisions.items, .every);
    return limiter.scratch.decisions.items;
}

inline fn prefetch(limiter: *const Limiter, ahead: []const Request) void {
    const table = &limiter.table;
    if (ahead.len > 2 * prefetch_distance) table.prefetchHints(ahead[2 * prefetch_distance].key);
    if (ahead.len > prefetch_distance) table.prefetchSlots(ahead[prefetch_distance].key);
}

/// Which of a chain's failing checks are reported, and bear their policy's penalties.
const Blame = enum { first, every };

/// Looks before it charges, so that a failing chain takes nothing from others, even briefly.
fn checkChain(limiter: *Limiter, chain: []const Request, decisions: []Decision, blame: Blame) bool {
    const allowed = fits(limiter, chain, decisions, blame) and chargeAll(limiter, chain, decisions);
    if (allowed) limiter.allowed += chain.len else limiter.denied += chain.len;
    return allowed;
}

fn fits(limiter: *Limiter, chain: []const Request, decisions: []Decision, blame: Blame) bool {
    for (chain, decisions, 0..) |request, *decision, index| {
        decision.* = limiter.peek(request.key, costThrough(chain, index));
    }
    var allowed = true;
    for (chain, decisions, 0..) |request, *decision, index| {
        if (!allowed and blame == .first) {
            decision.reason = .ok;
            decision.retry_after_ms = 0;
        }
        while (decision.reason == .limited) {
            const wanted = costThrough(chain, index);
            const denial = limiter.deny(request.key, wanted, request.cost);
            decision.* = denial orelse limiter.peek(request.key, wanted);
            if (denial != null) break;
        }
        allowed = allowed and decision.reason == .ok;
    }
    return allowed;
}

/// Fails only in a race or a full table. A death before the refunds leaves too much charged.
fn chargeAll(limiter: *Limiter, chain: []const Request, decisions: []Decision) bool {
    const failed = for (chain, decisions, 0..) |request, *decision, index| {
        decision.* = limiter.charge(request.key, request.cost);
        if (decision.reason != .ok) break index;
    } else return true;
    for (chain[0..failed], decisions[0..failed]) |request, *decision| {
        const charged: Limiter.Reservation = .{ .cost = request.cost, .at_ms = decision.at_ms };
        // A refund inserts nothing, so it cannot find the table full.
        limiter.settle(request.key, charged, 0) catch unreachable;
        decision.* = limiter.peek(request.key, 0);
        decision.reason = .ok;
        decision.retry_after_ms = 0;
    }
    return false;
}

/// What the chain asks of one check's key, up to and with that check.
fn costThrough(chain: []const Request, index: usize) u64 {
    const key = chain[index].key;
    var cost: u64 = 0;
    for (chain[0 .. index + 1]) |request| {
        if (request.key.tag == key.tag and request.key.policy == key.policy) cost +|= request.cost;
    }
    return cost;
}

fn read(batch: Batch, limiter: *Limiter) ![]const Request {
    try limiter.scratch.requests.resize(limiter.gpa, batch.entries.len);
    const requests = limiter.scratch.requests.items;
    for (requests, batch.entries, batch.costs, 0..) |*request, entry, cost, index| {
        const policy = try limiter.policy(entry.policy);
        const end = @as(u64, entry.key_offset) + entry.key_size;
        const kind = std.enums.fromInt(Key.Kind, entry.flags.kind);
        if (kind == null or end > batch.key_bytes.len) {
            return fail(error.InvalidBatch, "check {d} has no key.", .{index});
        }
        const digest = Key.hash(policy.secret, kind.?, batch.key_bytes[entry.key_offset..end]);
        request.* = .{
            .key = .of(policy, digest),
            .cost = try readCost(cost, index),
            .linked = entry.flags.linked,
        };
        if (batch.limits.len > 0) request.key.limit = try .parse(batch.limits[index]);
    }
    return requests;
}

inline fn readCost(cost: f64, index: usize) !u64 {
    if (cost >= 0 and cost <= std.math.maxInt(u53)) {
        const whole: i64 = @intFromFloat(cost);
        if (@as(f64, @floatFromInt(whole)) == cost) return @intCast(whole);
    }
    const format = "expected a whole cost from 0 in check {d}, got {d}.";
    return fail(error.InvalidBatch, format, .{ index, cost });
}

fn longestChain(requests: []const Request) !usize {
    var longest: usize = 0;
    var open: usize = 0;
    for (requests) |request| {
        longest = @max(longest, open + 1);
        open = if (request.linked) open + 1 else 0;
    }
    if (open > 0) return fail(
        error.LinkedChainOpen,
        "expected the chain from check {d} to end, but the batch's last check is linked.",
        .{requests.len - open},
    );
    try expectChainLength(longest);
    return longest;
}

fn expectChainLength(length: usize) !void {
    if (length <= chain_length_max) return;
    const format = "expected at most {d} checks in a chain, got {d}.";
    return fail(error.InvalidBatch, format, .{ chain_length_max, length });
}
