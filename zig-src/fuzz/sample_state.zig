//! Random states of any schema. Values follow their fields' names, so that indices point at
//! validators and epochs lie near the state's own, and queries get past their first check.

const std = @import("std");
const beacon = @import("../beacon/beacon.zig");
const Schema = @import("../beacon/schema.zig").Schema;
const Type = @import("../ssz/ssz.zig").Type;
const Dice = @import("dice.zig");
const Sample = @This();

dice: Dice,
slot: u64,
epoch: u64,
validator_count: u64,
bytes: std.ArrayList(u8) = .empty,

pub const options: beacon.open.Options = .{ .size_max = 8 << 20, .thread_count = 1 };

const ether = 1_000_000_000;
const per_validator = [_][]const u8{ "validators", "balances", "participation", "scores" };

pub fn init(dice: Dice, preset: *const beacon.Preset, slot: u64, validator_count: u64) Sample {
    const epoch = slot / preset.slots_per_epoch;
    return .{ .dice = dice, .slot = slot, .epoch = epoch, .validator_count = validator_count };
}

pub fn state(dice: Dice, schema: *const Schema, validator_count: u64) ![]const u8 {
    var sample: Sample = .init(dice, schema.preset, dice.size(1 << 24), validator_count);
    try sample.append(schema.type, "", 0);
    sample.bytes.items[schema.field(.slot).position..][0..8].* = std.mem.toBytes(sample.slot);
    return sample.bytes.items;
}

/// Hashed states that live as long as the process, for targets whose input is a question to one.
pub fn shared() ![]const beacon.State {
    const forks = [_]beacon.Fork{ .phase0, .electra, .gloas };
    const cache = struct {
        var states: [forks.len]beacon.State = undefined;
        var arena: std.heap.ArenaAllocator = .init(std.heap.page_allocator);
        var is_ready = false;
    };
    if (cache.is_ready) return &cache.states;
    var generator: std.Random.DefaultPrng = .init(1);
    const dice: Dice = .{ .random = generator.random(), .arena = cache.arena.allocator() };
    for (&cache.states, forks) |*opened, fork| {
        const bytes = try state(dice, .of(.minimal, fork), 1400);
        opened.* = try beacon.open.fromBytes(dice.arena, bytes, options);
        _ = opened.hashTreeRoot();
    }
    cache.is_ready = true;
    return &cache.states;
}

/// `ordinal` is the place in the nearest list or vector.
pub fn append(sample: *Sample, t: *const Type, name: []const u8, ordinal: u64) anyerror!void {
    const dice = sample.dice;
    switch (t.kind) {
        .boolean => try sample.put(&.{@intFromBool(dice.oneIn(8))}),
        .byte, .uint => try sample.put(switch (t.size) {
            8 => &std.mem.toBytes(sample.integer(name)),
            else => try dice.bytes(t.size),
        }),
        .bitvector, .bitlist => {
            const count = if (t.variable) dice.size(@min(t.length, 600)) + 1 else t.length;
            const bits = try dice.bytes((count + 7) / 8);
            if (t.variable) bits[bits.len - 1] |= 0x80;
            bits[bits.len - 1] >>= @intCast(8 * bits.len - count);
            try sample.put(bits);
        },
        .vector, .list => {
            const count = if (t.variable) @min(t.length, sample.length(name)) else t.length;
            if (t.element.kind == .byte) return sample.appendBytes(name, count, ordinal);
            const start = sample.bytes.items.len;
            if (t.element.variable) try sample.put(try dice.bytes(4 * count));
            for (0..count) |index| {
                if (t.element.variable) sample.pointHere(start, 4 * index);
                try sample.append(t.element, name, index);
            }
        },
        .container => try sample.appendContainer(t, ordinal),
    }
}

fn appendContainer(sample: *Sample, t: *const Type, ordinal: u64) !void {
    const start = sample.bytes.items.len;
    for (t.fields) |field| {
        if (field.type.variable) try sample.put("\x00" ** 4);
        if (!field.type.variable) try sample.append(field.type, field.name, ordinal);
    }
    for (t.fields) |field| {
        if (!field.type.variable) continue;
        sample.pointHere(start, field.position);
        try sample.append(field.type, field.name, ordinal);
    }
}

fn appendBytes(sample: *Sample, name: []const u8, count: usize, ordinal: u64) !void {
    const bytes = try sample.dice.bytes(count);
    if (has(name, "pubkey")) {
        // A sync committee's keys are then those of validators.
        var generator: std.Random.DefaultPrng = .init(ordinal % @max(1, sample.validator_count));
        generator.fill(bytes);
    }
    if (has(name, "credentials")) bytes[0] %= 4;
    // Attestations then agree with the history about their target.
    if (has(name, "root") and !sample.dice.oneIn(4)) @memset(bytes, 1);
    try sample.put(bytes);
}

fn length(sample: *const Sample, name: []const u8) u64 {
    for (per_validator) |word| if (has(name, word)) return sample.validator_count;
    return sample.dice.size(24);
}

fn integer(sample: *const Sample, name: []const u8) u64 {
    const dice = sample.dice;
    const never = std.math.maxInt(u64);
    if (has(name, "activation") and !dice.oneIn(8)) return 0;
    if ((has(name, "exit_epoch") or has(name, "withdrawable")) and !dice.oneIn(4)) return never;
    if (has(name, "epoch")) return (sample.epoch +| 2) -| dice.below(6);
    if (has(name, "slot")) return sample.slot -| dice.size(16);
    if (has(name, "balance") or has(name, "amount")) {
        return dice.pick(u64, &.{ 0, 31, 32, 32, 32, 33, 2048, 2049 }) * ether;
    }
    if (std.mem.eql(u8, name, "index") or has(name, "builder_index")) return dice.size(3);
    return dice.below(sample.validator_count);
}

fn pointHere(sample: *Sample, start: usize, position: usize) void {
    const bytes = sample.bytes.items[start..];
    std.mem.writeInt(u32, bytes[position..][0..4], @intCast(bytes.len), .little);
}

fn put(sample: *Sample, bytes: []const u8) !void {
    try sample.bytes.appendSlice(sample.dice.arena, bytes);
}

fn has(name: []const u8, word: []const u8) bool {
    return std.mem.find(u8, name, word) != null;
}
