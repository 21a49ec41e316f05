//! Tells a block's kind, fork and preset from its offsets, in any prefix of its bytes.
//!
//! A container's first offset is the size of its fixed part. Between them, those of the body and of
//! the containers in it differ for all forks but Electra and Fulu, and for all presets but mainnet
//! and gnosis. Phase0's blocks and Gloas's envelopes are alike on every preset.

const std = @import("std");
const Type = @import("../ssz/ssz.zig").Type;
const Value = @import("../ssz/ssz.zig").Value;
const BlockSchema = @import("block_schema.zig").BlockSchema;
const Fork = @import("fork.zig").Fork;
const Preset = @import("preset.zig").Preset;

pub const Layout = struct {
    schema: *const BlockSchema,
    kind: BlockSchema.Kind,
    signed: bool,

    /// The first that fits: of the earliest fork, and of the preset that is preferred. Where none
    /// does, one whose body fits, for validation to say what is wrong inside it.
    pub fn find(bytes: []const u8) ?Layout {
        return search(bytes, depth_max) orelse search(bytes, 2);
    }

    /// Whether `bytes` start as a block does, be it cut or of an unknown fork.
    pub fn isFramed(bytes: []const u8) bool {
        return slotOf(bytes) != null or search(bytes, 2) != null;
    }

    pub fn wholeType(layout: Layout) *const Type {
        return layout.schema.typeOf(layout.kind, layout.signed).?;
    }

    /// Unchecked, of the bytes that `find` took.
    pub fn messageOf(layout: Layout, bytes: []const u8) Value {
        const t = layout.schema.typeOf(layout.kind, false).?;
        return .{ .type = t, .bytes = bytes[if (layout.signed) message_start else 0..] };
    }

    /// How far the offsets in `head` reach, following the last field down.
    pub fn sizeMin(layout: Layout, head: []const u8) u64 {
        var t = layout.wholeType();
        var start: u64 = 0;
        while (t.kind == .container) {
            var last: Type.Field = undefined;
            for (t.fields) |field| last = if (field.type.variable) field else last;
            const offset = offsetAt(head, start + last.position) orelse break;
            start += offset;
            t = last.type;
        }
        return start + t.size;
    }

    /// The same kind on another preset or fork. Null if that is laid out otherwise.
    pub fn as(layout: Layout, preset: Preset.Name, fork: Fork) ?Layout {
        const schema: *const BlockSchema = .of(preset, fork);
        const t = schema.typeOf(layout.kind, layout.signed) orelse return null;
        if (!isAlike(t, layout.wholeType())) return null;
        return .{ .schema = schema, .kind = layout.kind, .signed = layout.signed };
    }
};

/// The message, its body, and the payload or the requests.
const depth_max = 3;
/// A signed message follows its offset and the signature.
pub const message_start = 4 + 96;

/// Every fork's block has four fields of 80 bytes in all, and then its body's offset.
pub fn slotOf(bytes: []const u8) ?u64 {
    const signed = offsetAt(bytes, 0) == message_start and offsetAt(bytes, 180) == 84;
    if (!signed and offsetAt(bytes, 80) != 84) return null;
    return std.mem.readInt(u64, bytes[if (signed) message_start else 0..][0..8], .little);
}

fn search(bytes: []const u8, depth: u8) ?Layout {
    for ([_]bool{ true, false }) |signed| {
        if (signed and offsetAt(bytes, 0) != message_start) continue;
        const message = bytes[@min(bytes.len, @as(usize, if (signed) message_start else 0))..];
        for ([_]Preset.Name{ .mainnet, .minimal }) |preset| for (std.enums.values(Fork)) |fork| {
            const schema: *const BlockSchema = .of(preset, fork);
            for (std.enums.values(BlockSchema.Kind)) |kind| {
                const t = schema.typeOf(kind, false) orelse continue;
                if (!(fits(t, message, depth) orelse false)) continue;
                // A block of slot 80 starts as an envelope does.
                if (kind == .envelope and slotOf(bytes) != null) continue;
                return .{ .schema = schema, .kind = kind, .signed = signed };
            }
        };
    }
    return null;
}

/// Null if `bytes` end before the container's first offset. What lies past their end passes.
fn fits(t: *const Type, bytes: []const u8, depth: u8) ?bool {
    var is_first = true;
    for (t.fields) |field| {
        if (!field.type.variable) continue;
        const offset = offsetAt(bytes, field.position) orelse return if (is_first) null else true;
        if (is_first and offset != t.size) return false;
        is_first = false;
        if (field.type.kind != .container or depth == 1) continue;
        if (fits(field.type, bytes[@min(offset, bytes.len)..], depth - 1) == false) return false;
    }
    return true;
}

/// Whether they differ in no more than the limits of their lists.
fn isAlike(t: *const Type, other: *const Type) bool {
    if (t == other) return true;
    if (t.kind != other.kind or t.size != other.size) return false;
    if (t.kind == .list) return isAlike(t.element, other.element);
    if (t.fields.len != other.fields.len) return false;
    for (t.fields, other.fields) |field, twin| if (!isAlike(field.type, twin.type)) return false;
    return true;
}

fn offsetAt(bytes: []const u8, position: usize) ?u32 {
    if (bytes.len < position + 4) return null;
    return std.mem.readInt(u32, bytes[position..][0..4], .little);
}
