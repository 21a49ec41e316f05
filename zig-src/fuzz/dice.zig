//! Random choices that favour edges, and damage that knows no format. Import this file as `Dice`.

const std = @import("std");
const Dice = @This();

random: std.Random,
/// Holds all that is made here.
arena: std.mem.Allocator,

pub fn oneIn(dice: Dice, count: usize) bool {
    return dice.below(count) == 0;
}

/// Zero if `count` is.
pub fn below(dice: Dice, count: u64) u64 {
    return dice.random.uintLessThan(u64, @max(1, count));
}

/// Up to `most`, with each order of magnitude about as likely as the next.
pub fn size(dice: Dice, most: u64) u64 {
    return dice.random.uintAtMost(u64, most) >> @intCast(dice.below(64 - @clz(most)));
}

pub fn pick(dice: Dice, comptime T: type, items: []const T) T {
    return items[dice.below(items.len)];
}

/// Near `old`, zero, the maximum, or a power of two.
pub fn edge(dice: Dice, old: u64) u64 {
    const power = @as(u64, 1) << dice.random.int(u6);
    const centre = dice.pick(u64, &.{ old, old, 0, 0, power, old ^ power });
    const distance = dice.size(dice.pick(u64, &.{ 1, 8, 300 }));
    return if (dice.oneIn(2)) centre +% distance else centre -% distance;
}

/// Moves a little-endian integer of up to 8 bytes to an edge.
pub fn nudge(dice: Dice, integer: []u8) void {
    const value = dice.edge(std.mem.readVarInt(u64, integer, .little));
    @memcpy(integer, std.mem.toBytes(value)[0..integer.len]);
}

pub fn bytes(dice: Dice, count: usize) ![]u8 {
    const result = try dice.arena.alloc(u8, count);
    dice.random.bytes(result);
    return result;
}

pub fn print(dice: Dice, comptime format: []const u8, arguments: anytype) ![]u8 {
    return std.fmt.allocPrint(dice.arena, format, arguments);
}

pub fn join(dice: Dice, parts: []const []const u8) ![]u8 {
    return std.mem.concat(dice.arena, u8, parts);
}

pub fn damage(dice: Dice, input: []const u8) anyerror![]const u8 {
    return dice.damageWith(input, &.{ "\x00", "\x7f", "\x80", "\xff", "\xff\xff\xff\xff" });
}

/// Makes a few edits, some of which put in one of `words`.
pub fn damageWith(dice: Dice, input: []const u8, words: []const []const u8) ![]u8 {
    var result = try dice.edit(input, words);
    while (dice.oneIn(3)) result = try dice.edit(result, words);
    return result;
}

fn edit(dice: Dice, input: []const u8, words: []const []const u8) ![]u8 {
    const Edit = enum { flip, nudge, word, noise, repeat, remove, cut };
    // Headers and trailers hold most of a format's structure.
    const near = dice.size(input.len);
    const start = dice.pick(u64, &.{ near, input.len - near, dice.below(input.len) });
    const head = input[0..start];
    const tail = input[start..];
    const span = dice.size(@min(tail.len, 64));
    const middle: []const u8 = switch (dice.random.enumValue(Edit)) {
        .flip, .nudge => |kind| {
            const result = try dice.arena.dupe(u8, input);
            if (tail.len == 0) return result;
            if (kind == .flip) result[start] ^= @as(u8, 1) << dice.random.int(u3);
            const width = @min(tail.len, dice.pick(u8, &.{ 1, 2, 4, 8 }));
            if (kind == .nudge) dice.nudge(result[start..][0..width]);
            return result;
        },
        .word => dice.pick([]const u8, words),
        .noise => try dice.bytes(span),
        .repeat => input[dice.below(input.len - span)..][0..span],
        .remove => "",
        .cut => return dice.join(&.{head}),
    };
    const replaced = dice.pick(u64, &.{ 0, span, @min(middle.len, tail.len) });
    return dice.join(&.{ head, middle, tail[replaced..] });
}
