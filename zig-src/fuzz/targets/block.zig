//! A block or an envelope, in SSZ and in JSON. What opens must have a plain reader's root, prove
//! its nodes, and come back the same by way of JSON. SSZ that the plain reader finds valid as any
//! kind of block must open.

const std = @import("std");
const beacon = @import("../../beacon/beacon.zig");
const BlockSchema = beacon.BlockSchema;
const Layout = @import("../../beacon/block_layout.zig").Layout;
const ssz = @import("../../ssz/ssz.zig");
const Dice = @import("../dice.zig");
const Target = @import("../target.zig");
const compose = @import("../compose.zig");
const json = @import("../json.zig");
const plain_ssz = @import("../plain_ssz.zig");
const extend = @import("path.zig").extend;
const chooseInteger = @import("state.zig").chooseInteger;

pub const binary = struct {
    pub fn generate(dice: Dice) ![]const u8 {
        return (try sample(dice)).bytes;
    }

    pub fn mutate(dice: Dice, input: []const u8) ![]const u8 {
        const layout = Layout.find(input) orelse return dice.damage(input);
        const whole: ssz.Value = .{ .type = layout.wholeType(), .bytes = try dice.join(&.{input}) };
        if (dice.oneIn(4)) return dice.damage(input);
        ssz.validate(whole) catch return dice.damage(input);
        // An unsigned block starts with its slot, which can look like an offset or a signature of
        // another format.
        const start = @constCast(whole.bytes[0..8]);
        if (dice.oneIn(8)) {
            start.* = std.mem.toBytes(dice.pick(u64, &first_words));
        } else dice.nudge(@constCast(chooseInteger(dice, whole)));
        return whole.bytes;
    }

    const first_words = [_]u64{ 80, 84, 100, '{', '[', 0xfeff, 0x7bfeff, 0x88b1f, 0x3265, 0x6ff };

    pub fn check(run: Target.Run, input: []const u8) !Target.Verdict {
        var block = beacon.block_open.fromBytes(run.gpa, input, .{}) catch |cause| {
            const verdict = try Target.refusal(cause);
            return if (try isValid(run.dice, input)) error.ValidInputRefused else verdict;
        };
        defer block.deinit();
        if (try isValid(run.dice, input)) try Target.expectBytes(input, block.whole().bytes);
        try checkBlock(run, &block);
        return .accepted;
    }
};

pub const text = struct {
    pub fn generate(dice: Dice) ![]const u8 {
        const frames = [_][2][]const u8{
            .{ "", "" },
            .{ "\xef\xbb\xbf ", "\r\n" },
            .{ "[", "]" },
            .{ "{\"finalized\": true, \"data\": ", "}" },
        };
        const frame = dice.pick([2][]const u8, &frames);
        return dice.join(&.{ frame[0], try toJson(dice, try sample(dice)), frame[1] });
    }

    /// Damage to bytes seldom leaves JSON, so most mutants have one scalar or key replaced.
    pub fn mutate(dice: Dice, input: []const u8) ![]const u8 {
        if (dice.oneIn(3)) return dice.damageWith(input, &words);
        const from = if (dice.oneIn(2)) dice.size(input.len) else dice.below(input.len);
        const before = std.mem.findAnyPos(u8, input, from, ":,[{") orelse return input;
        const end = std.mem.findAnyPos(u8, input, before + 1, ":,]}") orelse return input;
        const word = if (dice.oneIn(2))
            dice.pick([]const u8, &words)
        else
            try dice.print("\"{d}\"", .{dice.edge(0)});
        return dice.join(&.{ input[0 .. before + 1], word, input[end..] });
    }

    const words = [_][]const u8{
        "null", "true", "0",        "-1",      "1e3",      "\"\"",     "\"0x\"",   "\"0x0\"",
        "[]",   "{}",   "\xff\xfe", "9" ** 80, "\"0x01\"", "\"\\\"\"", "\"body\"", "\"data\"",
    } ++ [_][]const u8{
        "[" ** 3000,
        "[true,false]",
        "\"\\u0030\"",
        "\"message\"",
        "\"version\":\"fulu\",",
        "{\"bitLen\":9,\"uint8Array\":\"0x01\"}",
    };

    pub fn check(run: Target.Run, input: []const u8) !Target.Verdict {
        var block = beacon.block_open.fromBytes(run.gpa, input, .{}) catch |cause|
            return Target.refusal(cause);
        defer block.deinit();
        try checkBlock(run, &block);
        return .accepted;
    }
};

fn sample(dice: Dice) !ssz.Value {
    const random = dice.random;
    const preset = random.enumValue(beacon.Preset.Name);
    const schema = BlockSchema.of(preset, random.enumValue(beacon.Fork));
    const is_signed = dice.oneIn(2);
    const t = schema.typeOf(random.enumValue(BlockSchema.Kind), is_signed) orelse
        schema.typeOf(.full, is_signed).?;
    return compose.random(dice, t);
}

fn isValid(dice: Dice, input: []const u8) !bool {
    for (std.enums.values(beacon.Preset.Name)) |preset| for (std.enums.values(beacon.Fork)) |fork| {
        for (std.enums.values(BlockSchema.Kind)) |kind| for ([_]bool{ false, true }) |is_signed| {
            const t = BlockSchema.of(preset, fork).typeOf(kind, is_signed) orelse continue;
            if (try plain_ssz.root(dice.arena, t, input) != null) return true;
        };
    };
    return false;
}

fn checkBlock(run: Target.Run, block: *const beacon.Block) !void {
    const dice = run.dice;
    const message = block.message;
    const root = try plain_ssz.root(dice.arena, message.type, message.bytes) orelse
        return error.InvalidInputAccepted;
    try Target.expectBytes(&root, &message.root());
    const memo: ssz.Memo = try .init(dice.arena, message);
    for (0..4) |_| {
        const is_deep = block.layout.kind != .envelope and !dice.oneIn(4);
        const path = try extend(dice, &memo, if (is_deep) "body" else "");
        const gindex = (try ssz.locate(&memo, path)).gindex;
        var room: [1 + ssz.proof.witness_count_max][32]u8 = undefined;
        const proof = try ssz.proof.prove(&memo, gindex, &room);
        try Target.expect(ssz.proof.verify(&root, &proof[0], gindex, proof[1..]));
    }
    if (!dice.oneIn(4)) return;
    try json.check(run, ssz.json.write, .{ssz.Source.of(message)});
    var twin = try beacon.block_open.fromBytes(run.gpa, try toJson(dice, block.whole()), .{});
    defer twin.deinit();
    try Target.expectBytes(block.whole().bytes, twin.whole().bytes);
}

fn toJson(dice: Dice, value: ssz.Value) ![]const u8 {
    const room = try dice.arena.alloc(u8, 8 * value.bytes.len + ssz.json.Writer.buffer_size_min);
    var writer: ssz.json.Writer = .init(room, @splat(0));
    try ssz.json.write(&writer, .of(value));
    return room[0..writer.size];
}
