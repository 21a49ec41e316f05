//! Any value in SSZ's canonical JSON: integers as decimal strings, bytes and bits as hex.
//! https://github.com/ethereum/consensus-specs/blob/master/ssz/simple-serialize.md#json-mapping

const std = @import("std");
const Location = @import("path.zig").Location;
const Source = @import("source.zig").Source;
const Type = @import("types.zig").Type;
const Value = @import("value.zig").Value;

pub const Position = @import("json_writer.zig").Position;
pub const Reader = @import("json_reader.zig").Reader;
pub const Text = @import("json_text.zig").Text;
pub const Documents = @import("json_text.zig").Documents;
pub const Writer = @import("json_writer.zig").Writer;

pub fn writeLocation(writer: *Writer, location: Location) error{Full}!void {
    switch (location.target) {
        .source => |source| try write(writer, source),
        .length => |length| writer.decimal(length),
        .bit => |bit| writer.boolean(bit),
    }
}

pub fn write(writer: *Writer, source: Source) error{Full}!void {
    if (isScalar(source.type)) return writeScalar(writer, source.plain());
    if (source.type.kind == .container) {
        return writer.sequence("{}", source.count(), Fields{ .parent = &source });
    }
    return writer.sequence("[]", source.count(), Elements{ .parent = &source });
}

/// Whether every value of the type keeps within the writer's limit of depth.
pub fn fits(t: *const Type, depth: usize) bool {
    if (isScalar(t)) return true;
    if (depth + 1 >= @typeInfo(Position).array.len) return false;
    if (t.kind != .container) return fits(t.element, depth + 1);
    for (t.fields) |field| if (!fits(field.type, depth + 1)) return false;
    return true;
}

/// Whether the type's JSON is neither an array nor an object.
fn isScalar(t: *const Type) bool {
    return switch (t.kind) {
        .container => false,
        .vector, .list => t.element.kind == .byte,
        else => true,
    };
}

fn writeScalar(writer: *Writer, value: Value) error{Full}!void {
    const bytes = value.bytes;
    switch (value.type.kind) {
        .boolean => writer.boolean(bytes[0] != 0),
        .uint => switch (bytes.len) {
            1 => writer.decimal(bytes[0]),
            8 => writer.decimal(std.mem.readInt(u64, bytes[0..8], .little)),
            else => writer.wideDecimal(std.mem.readVarInt(u256, bytes, .little)),
        },
        else => try writer.longHex(bytes),
    }
}

const Fields = struct {
    parent: *const Source,

    pub fn write(fields: Fields, writer: *Writer, index: u64) error{Full}!void {
        if (!writer.isResuming()) {
            writer.string(fields.parent.type.fields[index].name);
            writer.literal(":");
        }
        return json.write(writer, fields.parent.child(index));
    }
};

const Elements = struct {
    parent: *const Source,

    pub fn write(elements: Elements, writer: *Writer, index: u64) error{Full}!void {
        return json.write(writer, elements.parent.child(index));
    }
};

const json = @This();

test {
    _ = @import("json_text.zig");
    _ = @import("json_writer.zig");
}
