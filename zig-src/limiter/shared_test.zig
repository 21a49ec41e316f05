//! Several participants on one file: racing, stopped between any two steps, and meeting a file that
//! is not what it should be.

const std = @import("std");
const testing = std.testing;
const expectEqual = testing.expectEqual;
const Scratch = @import("../system/test_scratch.zig");
const layout = @import("layout.zig");
const word = @import("word.zig");
const Key = @import("key.zig");
const Limiter = @import("limiter.zig").Limiter;
const single = @import("limiter_test.zig");
const hourly = single.hourly;
const key = single.key;
const open = single.open;

/// A path where there is no file yet.
fn freshPath(scratch: *Scratch) ![]const u8 {
    const path = try scratch.write("limits.bin", "");
    try scratch.folder.dir.deleteFile(testing.io, "limits.bin");
    return path;
}

/// Lets one thread run at a time, and changes threads at steps that a seed chooses, so that every
/// one of them is stopped half-way through its calls while the others go on.
const Turns = struct {
    const count = 3;

    var generator: std.Random.DefaultPrng = undefined;
    var running: std.atomic.Value(u32) = undefined;
    var unfinished: std.StaticBitSet(count) = undefined;
    var steps_between: u32 = undefined;
    threadlocal var own: u32 = undefined;

    fn run(seed: u64, context: anytype, comptime task: fn (@TypeOf(context), usize) void) !void {
        generator = .init(seed);
        running = .init(0);
        unfinished = .initFull();
        steps_between = @as(u32, 8) << @intCast(seed % 6);
        const take = struct {
            fn take(shared: @TypeOf(context), index: u32) void {
                own = index;
                awaitTurn();
                word.before_step = pause;
                task(shared, index);
                unfinished.unset(index);
                if (unfinished.count() > 0) passOn();
            }
        }.take;
        var threads: [count]std.Thread = undefined;
        for (&threads, 0..) |*thread, index| {
            const arguments = .{ context, @as(u32, @intCast(index)) };
            thread.* = try .spawn(.{ .stack_size = 1 << 20 }, take, arguments);
        }
        for (threads) |thread| thread.join();
    }

    fn pause() void {
        if (generator.random().uintLessThan(u32, steps_between) != 0) return;
        passOn();
        awaitTurn();
    }

    fn passOn() void {
        var next = generator.random().uintLessThan(u32, count);
        while (!unfinished.isSet(next)) next = (next + 1) % count;
        running.store(next, .release);
        testing.io.futexWake(u32, &running.raw, count);
    }

    fn awaitTurn() void {
        while (true) {
            const seen = running.load(.acquire);
            if (seen == own) return;
            testing.io.futexWaitUncancelable(u32, &running.raw, seen);
        }
    }
};

/// Three participants on a table of two buckets, where all keys compete for the same slots.
const Crowd = struct {
    limiters: [Turns.count]Limiter,
    first_key: u64 = 0,
    admitted: [key_count]u32 = @splat(0),

    const key_count = 4;

    /// All of these prefer the same slot.
    fn rivalKey(limiter: *const Limiter, number: u64) Key {
        return .of(&limiter.policies.items[0], (number + 1) << 16 | number % 256);
    }

    fn checkEach(crowd: *Crowd, index: usize) void {
        const limiter = &crowd.limiters[index];
        for (0..key_count) |turn| {
            const number = (turn + 2 * (index / 2)) % key_count;
            const decision = limiter.check(rivalKey(limiter, crowd.first_key + number), 1);
            crowd.admitted[number] += @intFromBool(decision.reason == .ok);
        }
    }
};

test "limiter: however calls interleave, a key has one count, and no charge goes astray" {
    var scratch: Scratch = .init();
    defer scratch.deinit();
    const path = try freshPath(&scratch);
    var crowd: Crowd = .{ .limiters = undefined };
    for (&crowd.limiters) |*each| each.* = try open(1, path, .{ .limit = 2, .window_ms = 10 });
    defer for (&crowd.limiters) |*limiter| limiter.deinit();
    const limiter = &crowd.limiters[0];
    for (0..600) |seed| {
        // Half of the keys come back to a slot that has lapsed, which the new ones are after.
        try limiter.setTime(@floatFromInt(10 * seed));
        crowd.first_key = 2 * seed;
        crowd.admitted = @splat(0);
        try Turns.run(seed, &crowd, Crowd.checkEach);
        for (crowd.admitted, crowd.first_key..) |admitted, number| {
            try expectEqual(2, admitted);
            try expectEqual(2, limiter.peek(Crowd.rivalKey(limiter, number), 0).used);
        }
        try expectEqual(Crowd.key_count, limiter.stats().keys);
    }
    try expectEqual(0, limiter.stats().evictions);
}

/// As a new process would, with a far shorter window than `hourly`.
fn restart(limiter: *Limiter, window_ms: u64) void {
    limiter.policies.clearRetainingCapacity();
    _ = limiter.setPolicy(1, .{ .limit = 1, .window_ms = window_ms }) catch unreachable;
}

/// Stops a participant before one step, for as long as another needs to use up two keys.
const Stop = struct {
    var rival: *Limiter = undefined;
    var steps_left: usize = undefined;
    var admitted: [2]u64 = undefined;

    fn pause() void {
        steps_left -= 1;
        if (steps_left > 0) return;
        word.before_step = null;
        // The first key, if the stopped one has charged it, lapses and loses its slot to a third.
        rival.setTime(@floatFromInt(rival.table.now() + hourly.window_ms)) catch unreachable;
        _ = rival.check(key(rival, 2), 3);
        for (&admitted, 0..) |*count, number| {
            while (rival.check(key(rival, number), 1).reason == .ok) count.* += 1;
        }
    }

    fn deploy() void {
        steps_left -= 1;
        if (steps_left > 0) return;
        word.before_step = null;
        for (1..3) |window_ms| restart(rival, window_ms);
    }
};

test "limiter: a chain stopped for an hour before any step holds up nobody, and adds nothing" {
    var scratch: Scratch = .init();
    defer scratch.deinit();
    const path = try freshPath(&scratch);
    var stopped = try open(1, path, hourly);
    defer stopped.deinit();
    var rival = try open(1, path, hourly);
    defer rival.deinit();
    Stop.rival = &rival;
    for (1..10_000) |step_count| {
        @memset(rival.memory.bytes[@sizeOf(layout.Header)..], 0);
        _ = rival.check(key(&rival, 0), 1);
        Stop.steps_left = step_count;
        Stop.admitted = @splat(0);
        word.before_step = Stop.pause;
        const allowed = try single.checkAll(&stopped, &.{ 0, 1 });
        word.before_step = null;
        try expectEqual(Stop.steps_left > 0, allowed);
        if (allowed) return testing.expect(step_count > 20);
        try expectEqual(.{ 10, 10 }, Stop.admitted);
        for ([_]u64{ 10, 10, 3 }, 0..) |used, number| {
            try expectEqual(used, rival.peek(key(&rival, number), 0).used);
        }
    }
    return error.ChainNeverEnded;
}

test "limiter: a key is found whatever a late writer has made of its hint" {
    var scratch: Scratch = .init();
    defer scratch.deinit();
    var limiter = try open(1, try freshPath(&scratch), hourly);
    defer limiter.deinit();
    _ = limiter.check(key(&limiter, 0), 7);
    for ([_]u8{ 0, key(&limiter, 0).hint() +% 1 }) |hint| {
        @memset(limiter.table.hints, @splat(hint));
        try expectEqual(7, limiter.peek(key(&limiter, 0), 0).used);
    }
}

test "limiter: a participant with a shorter window frees no slot that a longer one wrote" {
    var scratch: Scratch = .init();
    defer scratch.deinit();
    const path = try freshPath(&scratch);
    var long = try open(1, path, hourly);
    defer long.deinit();
    var short = try open(1, path, .{ .limit = 10, .window_ms = 10 });
    defer short.deinit();
    _ = long.check(key(&long, 0), 7);
    for (1..1000) |number| {
        try short.setTime(@floatFromInt(10 * number));
        try expectEqual(.ok, short.check(key(&short, number), 1).reason);
    }
    try expectEqual(7, long.peek(key(&long, 0), 0).used);
    try expectEqual(2, long.stats().keys);
}

/// A participant whose rule two others push out of the editions, while it charges.
const Deploy = struct {
    limiters: [Turns.count]Limiter,

    fn run(deploy: *Deploy, index: usize) void {
        const limiter = &deploy.limiters[index];
        for (0..3) |turn| {
            if (index > 0) restart(limiter, 1 + turn + 3 * index);
            if (index == 0) _ = limiter.check(key(limiter, turn), 5);
        }
    }
};

test "limiter: however changes of a rule interleave with charges, no count lapses early" {
    var scratch: Scratch = .init();
    defer scratch.deinit();
    const path = try freshPath(&scratch);
    var deploy: Deploy = .{ .limiters = undefined };
    for (&deploy.limiters) |*each| each.* = try open(1, path, hourly);
    defer for (&deploy.limiters) |*limiter| limiter.deinit();
    const limiter = &deploy.limiters[0];
    for (0..200) |seed| {
        @memset(limiter.memory.bytes[@offsetOf(layout.Header, "editions")..], 0);
        _ = try limiter.setPolicy(1, hourly);
        _ = limiter.check(key(limiter, 0), 1);
        try Turns.run(seed, &deploy, Deploy.run);
        try limiter.setTime(@floatFromInt(limiter.table.now() + 60_000));
        try expectEqual(3, limiter.stats().keys);
    }
}

test "limiter: a charge stopped before any step, while its rule leaves the table, is kept" {
    var scratch: Scratch = .init();
    defer scratch.deinit();
    const path = try freshPath(&scratch);
    var stopped = try open(1, path, hourly);
    defer stopped.deinit();
    var rival = try open(1, path, hourly);
    defer rival.deinit();
    Stop.rival = &rival;
    for ([_]u64{ 0, 1 }) |earlier| for (1..10_000) |step_count| {
        @memset(rival.memory.bytes[@offsetOf(layout.Header, "editions")..], 0);
        _ = try stopped.setPolicy(1, hourly);
        _ = stopped.check(key(&stopped, 0), earlier);
        Stop.steps_left = step_count;
        word.before_step = Stop.deploy;
        _ = stopped.check(key(&stopped, 0), 5);
        word.before_step = null;
        try stopped.setTime(@floatFromInt(stopped.table.now() + 60_000));
        try expectEqual(1, stopped.stats().keys);
        try expectEqual(5 + earlier, stopped.peek(key(&stopped, 0), 0).used);
        if (Stop.steps_left > 0) break;
    };
}

fn hammer(path: []const u8, admitted: *u64) void {
    var limiter = open(2000, path, hourly) catch |cause| @panic(@errorName(cause));
    defer limiter.deinit();
    for (0..2000) |number| for (0..5) |_| {
        _ = limiter.check(key(&limiter, number), 1);
    };
    admitted.* = limiter.allowed;
}

test "limiter: four threads create one file at once, and admit ten of each key between them" {
    var scratch: Scratch = .init();
    defer scratch.deinit();
    const path = try freshPath(&scratch);
    var admitted: [4]u64 = @splat(0);
    var threads: [4]std.Thread = undefined;
    for (&threads, &admitted) |*thread, *own| thread.* = try .spawn(.{}, hammer, .{ path, own });
    for (threads) |thread| thread.join();
    try expectEqual(20_000, @reduce(.Add, @as(@Vector(4, u64), admitted)));
}

test "limiter: garbage anywhere past the identity neither aborts nor hangs" {
    var scratch: Scratch = .init();
    defer scratch.deinit();
    const path = try freshPath(&scratch);
    var generator: std.Random.DefaultPrng = .init(0);
    const random = generator.random();
    var first = try open(1, path, hourly);
    defer first.deinit();
    for (0..200) |_| {
        random.bytes(std.mem.asBytes(&first.table.header.time));
        first.table.header.time.latest_ms.raw >>= random.int(u6);
        var limiter: Limiter = try .init(testing.allocator, .{ .capacity = 1, .path = path });
        defer limiter.deinit();
        var policy = hourly;
        policy.algorithm = random.enumValue(@TypeOf(policy.algorithm));
        policy.count_denials = random.boolean();
        _ = try limiter.setPolicy(1, policy);
        random.bytes(std.mem.asBytes(&limiter.table.header.editions[1]));
        random.bytes(limiter.memory.bytes[@sizeOf(layout.Header)..]);
        for (limiter.table.slots()) |*slot| {
            var owner = slot.owner.load();
            owner.policy = 1;
            owner.tag = key(&limiter, random.uintLessThan(u64, 8)).tag;
            slot.owner = @bitCast(owner);
        }
        limiter.clock.?.tick();
        for (0..12) |number| {
            try testing.expect(limiter.check(key(&limiter, number), 2).remaining <= 10);
            limiter.settle(key(&limiter, number), .{ .cost = 2, .at_ms = null }, 1) catch {};
        }
        _ = try limiter.setPolicy(1, .{ .limit = 3, .window_ms = 7 });
        try testing.expect(limiter.stats().keys <= 32);
    }
}

test "limiter: a foreign, newer, damaged or cut file is refused and left as it was" {
    var scratch: Scratch = .init();
    defer scratch.deinit();
    var limiter = try open(1, try freshPath(&scratch), hourly);
    defer limiter.deinit();
    const size = limiter.memory.bytes.len;
    for ([_]struct { usize, ?usize, anyerror }{
        .{ 0, null, error.ForeignFile },
        .{ size, 0, error.ForeignFile },
        .{ size, @offsetOf(layout.Identity, "version"), error.NewerFile },
        .{ size, @offsetOf(layout.Identity, "secret"), error.DamagedFile },
        .{ 20, null, error.DamagedFile },
        .{ size - 1, null, error.DamagedFile },
    }) |case| {
        const bytes = try testing.allocator.dupe(u8, limiter.memory.bytes[0..case[0]]);
        defer testing.allocator.free(bytes);
        if (case[1]) |offset| bytes[offset] +%= 1;
        try testing.expectError(case[2], open(1, try scratch.write("other", bytes), hourly));
        const folder = scratch.folder.dir;
        const after = try folder.readFileAlloc(testing.io, "other", testing.allocator, .unlimited);
        defer testing.allocator.free(after);
        try testing.expectEqualSlices(u8, bytes, after);
    }
}
