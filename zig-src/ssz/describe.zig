//! A type descriptor as JSON, from which the TypeScript side builds its decoders.

const std = @import("std");
const Type = @import("types.zig").Type;

pub fn describe(t: *const Type, writer: *std.Io.Writer) std.Io.Writer.Error!void {
    try writer.print(
        \\{{"kind":"{t}","size":{d},"variable":{},"length":{d}
    , .{ t.kind, t.size, t.variable, t.length });
    if (t.kind == .vector or t.kind == .list) {
        try writer.writeAll(",\"element\":");
        try describe(t.element, writer);
    }
    for (t.fields, 0..) |field, index| {
        try writer.writeAll(if (index == 0) ",\"fields\":[" else ",");
        try writer.print(
            \\{{"name":"{s}","position":{d},"type":
        , .{ field.name, field.position });
        try describe(field.type, writer);
        try writer.writeAll(if (index + 1 == t.fields.len) "}]" else "}");
    }
    try writer.writeByte('}');
}
