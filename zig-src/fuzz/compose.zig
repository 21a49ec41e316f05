//! Serializes a Zig value as a value of an SSZ type, for generators that care about some fields and
//! leave the rest to chance.

const std = @import("std");
const ssz = @import("../ssz/ssz.zig");
const Dice = @import("dice.zig");
const Sample = @import("sample_state.zig");

/// `given` is one of: a `Value` or bytes, which stand as they are; a slice of `Value`s, for a list;
/// a number, array or extern struct, laid out as it is serialized; or a struct of any of these, for
/// a container. Fields that the container lacks are left out, and those not given are random.
pub fn compose(dice: Dice, t: *const ssz.Type, given: anytype) anyerror!ssz.Value {
    const Given = @TypeOf(given);
    const bytes: []const u8 = switch (Given) {
        ssz.Value => given.bytes,
        []const u8, []u8 => given,
        []const ssz.Value, []ssz.Value => try pack(dice, given),
        comptime_int => try dice.arena.dupe(u8, &std.mem.toBytes(@as(u64, given))),
        else => if (@typeInfo(Given) == .@"struct" and @typeInfo(Given).@"struct".layout == .auto)
            try container(dice, t, given)
        else
            try dice.arena.dupe(u8, std.mem.asBytes(&given)),
    };
    return .{ .type = t, .bytes = bytes };
}

pub fn random(dice: Dice, t: *const ssz.Type) !ssz.Value {
    var sample: Sample = .{ .dice = dice, .slot = 64, .epoch = 8, .validator_count = 8 };
    try sample.append(t, "", 0);
    return .{ .type = t, .bytes = sample.bytes.items };
}

fn container(dice: Dice, t: *const ssz.Type, given: anytype) ![]const u8 {
    const parts = try dice.arena.alloc(ssz.Value, t.fields.len);
    for (parts, t.fields) |*part, field| {
        part.* = inline for (comptime std.meta.fieldNames(@TypeOf(given))) |name| {
            if (std.mem.eql(u8, name, field.name)) {
                break try compose(dice, field.type, @field(given, name));
            }
        } else try random(dice, field.type);
    }
    return pack(dice, parts);
}

fn pack(dice: Dice, parts: []const ssz.Value) ![]const u8 {
    var bytes: std.ArrayList(u8) = .empty;
    var offset: u32 = 0;
    for (parts) |part| offset += part.type.slotSize();
    for (parts) |part| {
        const slot = if (part.type.variable) &std.mem.toBytes(offset) else part.bytes;
        try bytes.appendSlice(dice.arena, slot);
        if (part.type.variable) offset += @intCast(part.bytes.len);
    }
    for (parts) |part| if (part.type.variable) try bytes.appendSlice(dice.arena, part.bytes);
    return bytes.items;
}
