//! A path into states of three forks. The value that it names must be valid SSZ and JSON, and must
//! be what the proof of its generalized index proves.

const std = @import("std");
const ssz = @import("../../ssz/ssz.zig");
const Dice = @import("../dice.zig");
const Sample = @import("../sample_state.zig");
const Target = @import("../target.zig");
const plain_ssz = @import("../plain_ssz.zig");
const json = @import("../json.zig");

const words = [_][]const u8{
    ".",       "[",        "]",      "[0]",    "[255]",    "[256]",      "[1399]",
    ".length", ".__len__", ".len",   "_",      "9",        "-1",         "[18446744073709551615]",
    ".slot",   ".root",    ".epoch", "\u{e9}", "_" ** 250, "4294967296",
};

pub fn generate(dice: Dice) ![]const u8 {
    const states = try Sample.shared();
    return extend(dice, &states[dice.below(states.len)].record, "");
}

/// A random path into `whole` that starts with `path`.
pub fn extend(dice: Dice, whole: anytype, path: []const u8) ![]const u8 {
    const location = ssz.locate(whole, path) catch return path;
    const t = location.valueType();
    if (t.isBasic() or (path.len > 0 and dice.oneIn(8))) return path;
    const count = location.target.source.count();
    if (t.hasLength() and (count == 0 or dice.oneIn(8))) return dice.join(&.{ path, ".length" });
    const index = if (dice.oneIn(4)) count - 1 else dice.below(count);
    const dot = if (path.len > 0) "." else "";
    return extend(dice, whole, switch (t.kind) {
        .container => try dice.join(&.{ path, dot, t.fields[index].name }),
        else => try dice.print("{s}[{d}]", .{ path, index }),
    });
}

pub fn mutate(dice: Dice, input: []const u8) ![]const u8 {
    if (input.len > 0 and !dice.oneIn(4)) return dice.damageWith(input, &words);
    const states = try Sample.shared();
    const parent = input[0 .. std.mem.findLastAny(u8, input, ".[") orelse 0];
    return extend(dice, &states[dice.below(states.len)].record, parent);
}

pub fn check(run: Target.Run, input: []const u8) !Target.Verdict {
    var verdict: Target.Verdict = .refused;
    for (try Sample.shared()) |*state| {
        const location = try Target.attempt(ssz.locate(&state.record, input)) orelse continue;
        try checkLocation(run, &state.record, input, location);
        verdict = .accepted;
    }
    return verdict;
}

fn checkLocation(
    run: Target.Run,
    record: *const ssz.Record,
    path: []const u8,
    at: ssz.Location,
) !void {
    var room: [1 + ssz.proof.witness_count_max][32]u8 = undefined;
    const proof = try ssz.proof.prove(record, at.gindex, &room);
    const leaf = &proof[0];
    try Target.expect(ssz.proof.verify(&record.root(), leaf, at.gindex, proof[1..]));
    // The state target covers large values, which here would take nearly all of the time.
    if (at.size() > 4096) return;

    const bytes = try run.dice.arena.alloc(u8, at.size());
    at.serialize(bytes);
    const root = try plain_ssz.root(run.dice.arena, at.valueType(), bytes) orelse
        return error.InvalidValue;
    try json.check(run, ssz.json.writeLocation, .{at});
    if (!at.valueType().isBasic() or !std.mem.endsWith(u8, path, "]")) {
        return Target.expectBytes(&root, leaf);
    }
    const digits = path[std.mem.findScalarLast(u8, path, '[').? + 1 .. path.len - 1];
    const index = try std.fmt.parseInt(u64, digits, 10);
    const element = leaf[index * bytes.len % 32 ..][0..bytes.len];
    if (at.target != .bit) return Target.expectBytes(bytes, element);
    try Target.expect(leaf[index / 8 % 32] >> @intCast(index % 8) & 1 == bytes[0]);
}
