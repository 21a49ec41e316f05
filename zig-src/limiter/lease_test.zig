//! Leases on one file, with a participant stopped before each of its steps in turn.

const std = @import("std");
const testing = std.testing;
const expectEqual = testing.expectEqual;
const Scratch = @import("../system/test_scratch.zig");
const word = @import("word.zig");
const Leases = @import("lease.zig");
const Limiter = @import("limiter.zig").Limiter;
const single = @import("limiter_test.zig");

const lease_ms = 100;

fn leasesOf(limiter: *const Limiter) Leases {
    return .{ .table = &limiter.table, .key = single.key(limiter, 0) };
}

fn pass(limiter: *Limiter, duration_ms: u64) void {
    limiter.setTime(@floatFromInt(limiter.table.now() + duration_ms)) catch unreachable;
}

/// While one call is stopped, a rival lets time pass, releases a lease, and takes all that it can.
const Stop = struct {
    var limiter: Limiter = undefined;
    var steps_left: usize = undefined;
    var idle_ms: u64 = undefined;
    var limit: u32 = undefined;
    var leaving: ?Leases.Lease = undefined;
    var taken: u32 = undefined;

    const leaving_token = 1;
    const own_token = 2;

    fn pause() void {
        steps_left -= 1;
        if (steps_left > 0) return;
        word.before_step = null;
        pass(&limiter, idle_ms);
        const leases = leasesOf(&limiter);
        if (leaving) |lease| leases.release(lease);
        while (leases.acquire(limit, lease_ms, 100 + @as(u42, taken)).lease != null) taken += 1;
    }

    /// `scene` arms the stop before the call that it tests.
    fn atEveryStep(comptime scene: fn (Leases, usize) anyerror!void) !void {
        var scratch: Scratch = .init();
        defer scratch.deinit();
        const path = try scratch.write("limits.bin", "");
        try scratch.folder.dir.deleteFile(testing.io, "limits.bin");
        limiter = try single.open(1, path, single.hourly);
        defer limiter.deinit();
        defer word.before_step = null;
        for (1..10_000) |step_count| {
            @memset(std.mem.sliceAsBytes(limiter.table.buckets), 0);
            pass(&limiter, 1);
            leaving, taken = .{ null, 0 };
            try scene(leasesOf(&limiter), step_count);
            if (steps_left > 0) return testing.expect(step_count > 3);
        }
        return error.CallNeverEnded;
    }

    fn arm(step_count: usize) void {
        steps_left = step_count;
        word.before_step = pause;
    }

    fn disarm() bool {
        word.before_step = null;
        return steps_left == 0;
    }
};

fn firstAcquire(leases: Leases, step_count: usize) !void {
    Stop.arm(step_count);
    const answer = leases.acquire(Stop.limit, lease_ms, Stop.own_token);
    if (!Stop.disarm()) return;
    // The stopped call keeps at most one seat from the others, as a holder would.
    try testing.expect(Stop.taken + 1 >= Stop.limit);
    const lease = answer.lease orelse return expectEqual(Stop.limit, Stop.taken);
    const holds = leases.renew(lease, lease_ms) != null;
    try expectEqual(Stop.limit, Stop.taken + @intFromBool(holds));
    try expectEqual(Stop.limit, leases.peek(0).used);
}

fn laterAcquire(leases: Leases, step_count: usize) !void {
    Stop.leaving = leases.acquire(Stop.limit, lease_ms, Stop.leaving_token).lease;
    Stop.arm(step_count);
    // A higher limit than the rival's, so that the two want different seats.
    const answer = leases.acquire(Stop.limit + 1, lease_ms, Stop.own_token);
    if (!Stop.disarm()) return;
    const holds = leases.renew(answer.lease.?, lease_ms) != null;
    try testing.expect(Stop.taken + 1 >= Stop.limit and Stop.taken <= Stop.limit);
    try expectEqual(Stop.taken + @intFromBool(holds), leases.peek(0).used);
}

fn renewal(leases: Leases, step_count: usize) !void {
    Stop.leaving = leases.acquire(2, lease_ms, Stop.leaving_token).lease;
    const lease = leases.acquire(2, lease_ms, Stop.own_token).lease.?;
    pass(&Stop.limiter, 1);
    Stop.arm(step_count);
    const holds = leases.renew(lease, lease_ms) != null;
    if (!Stop.disarm()) return;
    const held = Stop.taken + @intFromBool(holds and Stop.idle_ms < lease_ms);
    try testing.expect(held <= Stop.limit and held + 1 >= Stop.limit);
    try expectEqual(held, leases.peek(0).used);
}

fn departure(leases: Leases, step_count: usize) !void {
    const lease = leases.acquire(1, lease_ms, Stop.own_token).lease.?;
    Stop.arm(step_count);
    leases.release(lease);
    if (!Stop.disarm()) return;
    try testing.expect(Stop.taken + 1 >= Stop.limit);
    try expectEqual(Stop.taken, leases.peek(0).used);
}

test "leases: a call stopped before any step holds up nobody, and adds no holder" {
    inline for (.{ firstAcquire, laterAcquire, renewal, departure }) |scene| {
        for ([_]u64{ 0, lease_ms - 1, lease_ms }) |idle_ms| for ([_]u32{ 1, 3, 6 }) |limit| {
            Stop.idle_ms, Stop.limit = .{ idle_ms, limit };
            try Stop.atEveryStep(scene);
        };
    }
}

test "leases: a holder in a late row is counted when all before it have left" {
    var limiter = try single.open(2000, null, single.hourly);
    defer limiter.deinit();
    const leases = leasesOf(&limiter);
    var last: Leases.Lease = undefined;
    for (0..600) |token| last = leases.acquire(600, lease_ms, @intCast(token)).lease.?;
    for (0..3) |_| {
        pass(&limiter, lease_ms - 1);
        last = leases.renew(last, lease_ms).?;
    }
    try expectEqual(.limited, leases.acquire(1, lease_ms, 600).reason);
    try expectEqual(1, leases.peek(0).used);
    pass(&limiter, lease_ms);
    try expectEqual(0, limiter.stats().keys);
}
