//! The limiter's file. One that is refused must be left as it was. One that opens must serve every
//! call with numbers that JavaScript can hold, and must still limit a key that has been reset.

const std = @import("std");
const core = @import("../../limiter/limiter.zig");
const layout = @import("../../limiter/layout.zig");
const Dice = @import("../dice.zig");
const Target = @import("../target.zig");
const Limiter = core.Limiter;

const policy_count = 3;
const key_count = 48;

pub fn generate(dice: Dice) ![]const u8 {
    const capacity = 1 + dice.size(100);
    var limiter: Limiter = try .init(dice.arena, .{ .capacity = capacity, .injected_clock = true });
    try limiter.setTime(@floatFromInt(dice.size(1 << 41)));
    for (0..policy_count) |name| try setPolicy(dice, &limiter, name);
    for (0..dice.size(400)) |_| try call(dice, &limiter);
    const identity = &limiter.table.header.identity;
    identity.* = .{ .capacity = capacity, .secret = .{ 1, 2 } };
    identity.checksum = identity.sum();
    return limiter.memory.bytes;
}

/// Changes the parts that are in use, which are a hundredth of the file.
pub fn mutate(dice: Dice, input: []const u8) ![]const u8 {
    if (dice.oneIn(16)) return dice.damage(input);
    const bytes = try dice.arena.dupe(u8, input);
    const slots = bytes[@sizeOf(layout.Header)..];
    const part = dice.pick([]u8, &.{
        bytes[0..@offsetOf(layout.Header, "reserved")],
        bytes[@offsetOf(layout.Header, "names")..][0 .. 8 * (policy_count + 1)],
        bytes[@offsetOf(layout.Header, "editions")..][0 .. 32 * (policy_count + 1)],
        slots,
        slots,
    });
    for (0..1 + dice.size(part.len / 32)) |_| {
        const word = part[8 * dice.below(part.len / 8) ..][0..8];
        if (dice.oneIn(2)) dice.nudge(word) else dice.random.bytes(word);
    }
    if (dice.oneIn(2)) {
        // Twins of a slot, which no writer leaves behind.
        const all = std.mem.bytesAsSlice([32]u8, slots[0 .. slots.len / 32 * 32]);
        all[dice.below(all.len)] = all[dice.below(all.len)];
    }
    var identity = std.mem.bytesToValue(layout.Identity, bytes[0..@sizeOf(layout.Identity)]);
    if (dice.oneIn(2)) identity.checksum = identity.sum();
    bytes[0..@sizeOf(layout.Identity)].* = std.mem.toBytes(identity);
    return bytes;
}

pub fn check(run: Target.Run, input: []const u8) !Target.Verdict {
    const dice = run.dice;
    try run.writeScratch(input);
    var limiter = Limiter.init(run.gpa, .{
        .capacity = 1,
        .path = run.scratch_path,
        .injected_clock = true,
    }) catch |cause| {
        const folder = std.Io.Dir.cwd();
        const after = try folder.readFileAlloc(Target.io, run.scratch_path, dice.arena, .unlimited);
        try Target.expectBytes(input, after);
        return Target.refusal(cause);
    };
    defer limiter.deinit();
    for (0..policy_count) |name| try setPolicy(dice, &limiter, name);
    for (0..200) |_| try call(dice, &limiter);
    try expectExact(limiter.stats());
    try checkLimit(dice, &limiter);

    // Last, as the machine's clock would make all that follows differ from run to run.
    var timed: Limiter = try .init(run.gpa, .{ .capacity = 1, .path = run.scratch_path });
    defer timed.deinit();
    timed.clock.?.tick();
    try expectExact(timed.stats());
    return .accepted;
}

/// While time stands still, a key that was reset gets its burst and no more.
fn checkLimit(dice: Dice, limiter: *Limiter) !void {
    const key = chooseKey(dice, limiter);
    limiter.reset(key);
    const first = limiter.check(key, key.policy.rule.burst);
    if (first.reason == .table_full) return;
    try Target.expect(first.reason == .ok);
    try Target.expect(limiter.check(key, 1).reason == .limited);
}

fn setPolicy(dice: Dice, limiter: *Limiter, name: usize) !void {
    _ = try limiter.setPolicy(name + 1, .{
        .algorithm = dice.random.enumValue(@FieldType(core.Policy.Options, "algorithm")),
        .limit = dice.pick(u64, &.{ 1, 10, 10, (1 << 37) - 1 }),
        .window_ms = dice.pick(u64, &.{ 1, 60_000, 60_000, (1 << 36) - 1 }),
        .block_for_ms = if (dice.oneIn(4)) dice.size(1 << 42) else null,
        .count_denials = dice.oneIn(4),
    });
}

fn call(dice: Dice, limiter: *Limiter) !void {
    const key = chooseKey(dice, limiter);
    const cost = dice.size(key.policy.rule.burst + 1);
    const now_ms = limiter.table.now();
    switch (dice.below(16)) {
        0 => limiter.reset(key),
        1 => _ = try Target.attempt(limiter.block(key, dice.size(1 << 20))),
        2 => {
            const held: Limiter.Reservation = .{ .cost = cost, .at_ms = now_ms -| dice.size(1e5) };
            _ = try Target.attempt(limiter.settle(key, held, dice.size(2 * cost)));
        },
        3 => try limiter.setTime(@floatFromInt(@min(now_ms + dice.size(1e5), layout.time_ms_max))),
        4 => if (dice.oneIn(8)) try setPolicy(dice, limiter, dice.below(policy_count)),
        5 => try expectExact(limiter.take(key, cost)),
        else => {
            const forecast = limiter.peek(key, cost);
            const decision = limiter.check(key, cost);
            try expectExact(decision);
            try Target.expect(decision.remaining <= decision.limit);
            try Target.expect(decision.reason == forecast.reason or decision.reason == .table_full);
        },
    }
}

fn chooseKey(dice: Dice, limiter: *const Limiter) core.Key {
    const policy = &limiter.policies.items[dice.below(policy_count)];
    const name: u8 = @intCast(dice.below(key_count));
    return .of(policy, core.Key.hash(policy.secret, .bytes, &.{name}));
}

fn expectExact(record: anytype) !void {
    inline for (std.meta.fields(@TypeOf(record))) |field| {
        if (field.type == u64) try Target.expect(@field(record, field.name) < 1 << 53);
    }
}
