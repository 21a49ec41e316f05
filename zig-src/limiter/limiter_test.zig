//! The limiter as one participant sees it, and the tests' way to be one.

const std = @import("std");
const testing = std.testing;
const expectEqual = testing.expectEqual;
const Bench = @import("../testing/bench.zig");
const core = @import("limiter.zig");
const Limiter = core.Limiter;

pub const hourly: core.Policy.Options = .{ .limit = 10, .window_ms = std.time.ms_per_hour };

/// A limiter with one policy, whose time the test sets.
pub fn open(capacity: u64, path: ?[]const u8, policy: core.Policy.Options) !Limiter {
    const options: core.Options = .{ .capacity = capacity, .path = path, .injected_clock = true };
    var limiter: Limiter = try .init(testing.allocator, options);
    errdefer limiter.deinit();
    _ = try limiter.setPolicy(1, policy);
    return limiter;
}

pub fn key(limiter: *const Limiter, number: u64) core.Key {
    const policy = &limiter.policies.items[0];
    return .of(policy, core.Key.hash(policy.secret, .bytes, std.mem.asBytes(&number)));
}

test "limiter: keys that come and go at full capacity evict none" {
    const capacity = 4500;
    var limiter = try open(capacity, null, .{ .limit = 1, .window_ms = capacity });
    defer limiter.deinit();
    for (0..8 * capacity) |number| {
        try limiter.setTime(@floatFromInt(number));
        try expectEqual(.ok, limiter.check(key(&limiter, number), 1).reason);
        try expectEqual(.limited, limiter.check(key(&limiter, number -| (capacity - 1)), 1).reason);
    }
    try expectEqual(capacity, limiter.stats().keys);
    try expectEqual(0, limiter.stats().evictions);
}

test "limiter: a flood evicts the least limited, and none that is denied or blocked" {
    var limiter = try open(1, null, hourly);
    defer limiter.deinit();
    for ([_]u64{ 10, 1, 5 }, 0..) |cost, number| _ = limiter.check(key(&limiter, number), cost);
    try expectEqual(.limited, limiter.check(key(&limiter, 1), 10).reason);
    try limiter.block(key(&limiter, 3), 1000);
    for (4..132) |number| try expectEqual(.ok, limiter.check(key(&limiter, number), 2).reason);
    for ([_]u64{ 0, 9, 5, 0 }, 0..) |remaining, number| {
        try expectEqual(remaining, limiter.peek(key(&limiter, number), 1).remaining);
    }
    try expectEqual(100, limiter.stats().evictions);
}

test "limiter: a table of denied keys is full until one of them has quota again" {
    var limiter = try open(1, null, hourly);
    defer limiter.deinit();
    for (0..32) |number| try expectEqual(.ok, limiter.check(key(&limiter, number), 10).reason);
    try expectEqual(.table_full, limiter.check(key(&limiter, 32), 1).reason);
    try testing.expectError(error.TableFull, limiter.block(key(&limiter, 32), 1));
    try expectEqual(2, limiter.stats().table_full);
    try limiter.setTime(6 * std.time.ms_per_min);
    try expectEqual(.ok, limiter.check(key(&limiter, 32), 1).reason);
}

test "limiter: a changed policy keeps the units in use, and brings back none that lapsed" {
    var limiter = try open(100, null, hourly);
    defer limiter.deinit();
    _ = limiter.check(key(&limiter, 0), 10);
    _ = limiter.check(key(&limiter, 1), 1);
    try limiter.setTime(30 * std.time.ms_per_min);
    for ([_]core.Policy.Options{
        .{ .limit = 1000, .window_ms = std.time.ms_per_hour },
        .{ .limit = 7, .window_ms = 1000, .algorithm = .@"sliding-window" },
        .{ .limit = 2, .window_ms = std.time.ms_per_day, .algorithm = .@"fixed-window" },
    }) |policy| {
        try expectEqual(0, try limiter.setPolicy(1, policy));
        try expectEqual(5, limiter.peek(key(&limiter, 0), 1).used);
        try expectEqual(0, limiter.peek(key(&limiter, 1), 1).used);
    }
}

test "limiter: a take that is denied brings no penalty" {
    var limiter = try open(1, null, .{
        .limit = 1,
        .window_ms = 10,
        .block_for_ms = 99,
        .count_denials = true,
    });
    defer limiter.deinit();
    try expectEqual(.ok, limiter.take(key(&limiter, 0), 1).reason);
    for (0..2) |_| try expectEqual(10, limiter.take(key(&limiter, 0), 1).retry_after_ms);
}

/// Charges one-byte keys as a chain, and returns whether it passed.
pub fn checkAll(limiter: *Limiter, comptime keys: []const u8) !bool {
    var entries: [keys.len]core.Batch.Entry = undefined;
    for (&entries, 0..) |*entry, index| entry.* = .{
        .policy = 0,
        .flags = .{ .kind = @intFromEnum(core.Key.Kind.bytes), .linked = false },
        .key_offset = @intCast(8 * index),
        .key_size = 8,
    };
    var numbers: [keys.len]u64 = undefined;
    for (&numbers, keys) |*number, byte| number.* = byte;
    const costs: [keys.len]f64 = @splat(1);
    const batch: core.Batch = try .init(keys.len, @ptrCast(&entries), &costs, @ptrCast(&numbers));
    for (try batch.checkAll(limiter)) |decision| if (decision.reason != .ok) return false;
    return true;
}

test "limiter: a chain that finds the table full gives back what it charged" {
    var limiter = try open(1, null, hourly);
    defer limiter.deinit();
    for (0..32) |number| _ = limiter.check(key(&limiter, number), if (number == 0) 9 else 10);
    try expectEqual(false, try checkAll(&limiter, &.{ 0, 99 }));
    try expectEqual(1, limiter.peek(key(&limiter, 0), 1).remaining);
}

fn chargeChain(gpa: std.mem.Allocator) !void {
    var limiter: Limiter = try .init(gpa, .{ .capacity = 100 });
    defer limiter.deinit();
    _ = try limiter.setPolicy(1, hourly);
    errdefer std.debug.assert(limiter.stats().keys == 0);
    try testing.expect(try checkAll(&limiter, &.{ 1, 2, 1 }));
    try expectEqual(2, limiter.peek(key(&limiter, 1), 1).used);
}

test "limiter: any allocation may fail, and charges nothing" {
    try testing.checkAllAllocationFailures(testing.allocator, chargeChain, .{});
}

test "benchmark: limiter check" {
    var bench: Bench = .init();
    const key_count = @max(1, bench.parameter("key_count", 100, 1_000_000));
    const check_count = @max(1, bench.parameter("check_count", 100, 4_000_000));
    var limiter: Limiter = try .init(testing.allocator, .{ .capacity = key_count });
    defer limiter.deinit();
    _ = try limiter.setPolicy(1, .{ .limit = 1 << 16, .window_ms = 1 << 35 });
    var generator: std.Random.DefaultPrng = .init(0);
    const phases = .{ "new key", "known key", "new key, table full" };
    inline for (phases, .{ key_count, check_count, check_count }, 0..) |name, count, phase| {
        bench.start();
        for (0..count) |index| {
            const known = generator.random().uintLessThan(u64, key_count);
            limiter.clock.?.tick();
            _ = limiter.check(key(&limiter, .{ index, known, key_count + index }[phase]), 1);
        }
        bench.report(name ++ ": {d} ns", .{bench.stop() / count});
    }
    try expectEqual(key_count + 2 * check_count, limiter.allowed);
}
