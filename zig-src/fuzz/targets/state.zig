//! A state in SSZ. It must open if and only if a plain reader finds it valid. It must then have
//! that reader's root, serialize to the same bytes, prove its nodes, and answer or refuse queries.

const std = @import("std");
const beacon = @import("../../beacon/beacon.zig");
const detect = @import("../../beacon/detect.zig");
const Field = @import("../../beacon/schema.zig").Field;
const Schema = @import("../../beacon/schema.zig").Schema;
const ssz = @import("../../ssz/ssz.zig");
const Dice = @import("../dice.zig");
const Sample = @import("../sample_state.zig");
const Target = @import("../target.zig");
const json = @import("../json.zig");
const plain_ssz = @import("../plain_ssz.zig");
const queries = @import("state_queries.zig");

pub fn generate(dice: Dice) ![]const u8 {
    // A state of another preset is a hundred times as large.
    const preset = if (dice.oneIn(400)) dice.random.enumValue(beacon.Preset.Name) else .minimal;
    const validator_count = dice.size(if (dice.oneIn(16)) 1500 else 100);
    return Sample.state(dice, .of(preset, dice.random.enumValue(beacon.Fork)), validator_count);
}

pub fn mutate(dice: Dice, input: []const u8) ![]const u8 {
    // Damage may have made something that opens only once it is decompressed.
    const schema = (detect.identify(input, .{}) catch return dice.damage(input)).schema;
    if (dice.oneIn(8)) return dice.damage(input);
    if (dice.oneIn(6)) return replaceList(dice, schema, input);
    const bytes = try dice.arena.dupe(u8, input);
    const whole: ssz.Value = .{ .type = schema.type, .bytes = bytes };
    const favoured = dice.pick(Field, &.{ .slot, .validators });
    const start = if (dice.oneIn(4)) whole.child(schema.indices.get(favoured).?) else whole;
    const integer = chooseInteger(dice, start);
    dice.nudge(bytes[integer.ptr - bytes.ptr ..][0..integer.len]);
    return bytes;
}

/// The bytes of a number, an offset, or the end of a bit field, somewhere in `value`.
pub fn chooseInteger(dice: Dice, value: ssz.Value) []const u8 {
    const t = value.type;
    if (t.kind == .bitlist or t.kind == .bitvector) return value.bytes[value.bytes.len - 1 ..];
    if (t.isBasic() or value.count() == 0) return value.bytes[0..@min(8, value.bytes.len)];
    const index = dice.below(value.count());
    const child = value.child(index);
    if (!child.type.variable or !dice.oneIn(4)) return chooseInteger(dice, child);
    return value.bytes[if (t.kind == .container) t.fields[index].position else 4 * index..][0..4];
}

/// Gives one field of variable size a new value, so that lists come to disagree in length.
fn replaceList(dice: Dice, schema: *const Schema, input: []const u8) ![]const u8 {
    const whole: ssz.Value = .{ .type = schema.type, .bytes = input };
    const fields = schema.type.fields;
    var index = dice.below(fields.len);
    while (!fields[index].type.variable) index = dice.below(fields.len);
    const slot = whole.child(schema.indices.get(.slot).?).bytes[0..8];
    var sample: Sample = .init(dice, schema.preset, @bitCast(slot.*), dice.size(300));
    try sample.append(fields[index].type, fields[index].name, 0);

    const start = whole.offsetAt(fields[index].position);
    const old_size = whole.child(index).bytes.len;
    const new = sample.bytes.items;
    const bytes = try dice.join(&.{ input[0..start], new, input[start + old_size ..] });
    for (fields[index + 1 ..]) |field| {
        if (!field.type.variable) continue;
        const offset = whole.offsetAt(field.position) + new.len - old_size;
        std.mem.writeInt(u32, bytes[field.position..][0..4], @intCast(offset), .little);
    }
    return bytes;
}

pub fn check(run: Target.Run, input: []const u8) !Target.Verdict {
    var state = beacon.open.fromBytes(run.gpa, input, Sample.options) catch |cause| {
        const verdict = try Target.refusal(cause);
        const identity = try Target.attempt(detect.identify(input, .{})) orelse return verdict;
        try Target.expect(try plain_ssz.root(run.dice.arena, identity.schema.type, input) == null);
        return verdict;
    };
    defer state.deinit();
    const bytes = try run.dice.arena.alloc(u8, state.record.size());
    state.record.serialize(bytes);
    if (detect.isRawState(input)) try Target.expectBytes(input, bytes);

    const root = try plain_ssz.root(run.dice.arena, state.record.type, bytes) orelse
        return error.InvalidInputAccepted;
    try Target.expectBytes(&root, &state.hashTreeRoot());
    for (0..8) |_| try checkProof(run.dice, &state.record);
    const field = run.dice.pick(ssz.Type.Field, state.record.type.fields);
    const path = if (run.dice.oneIn(8)) "" else field.name;
    try json.check(run, ssz.json.writeLocation, .{try ssz.locate(&state.record, path)});
    try queries.check(run, &state);
    return .accepted;
}

fn checkProof(dice: Dice, record: *const ssz.Record) !void {
    const field = dice.pick(ssz.Type.Field, record.type.fields);
    const top: u256 = (try ssz.locate(record, field.name)).gindex;
    // Lists fill their trees from the left.
    const depth: u6 = @intCast(dice.size(48));
    const gindex = top << depth | dice.size((@as(u64, 1) << depth) - 1);
    var room: [1 + ssz.proof.witness_count_max][32]u8 = undefined;
    const proof = try Target.attempt(ssz.proof.prove(record, gindex, &room)) orelse return;
    try Target.expect(ssz.proof.verify(&record.root(), &proof[0], gindex, proof[1..]));
}
