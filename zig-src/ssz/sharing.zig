//! Lets a record that was read by itself share what it has in common with another.

const std = @import("std");
const Allocator = std.mem.Allocator;
const Buffer = @import("../system/system.zig").Buffer;
const Editor = @import("editor.zig").Editor;
const Record = @import("record.zig").Record;

/// Each page or whole field of `record` that equals its twin in `other` becomes that twin, with its
/// hashes. The rest is copied, so that the buffer which `record` was read into can go. Nobody else
/// holds `record`.
pub fn shareEqual(gpa: Allocator, record: *Record, other: *const Record, threads: u32) !void {
    for (record.type.fields, record.columns, 0..) |field, column, position| {
        const namesake = if (other.type.fieldIndex(field.name)) |at| other.columns[at] else null;
        const twin = if (namesake != null and namesake.?.type.eql(field.type)) namesake else null;
        if (column.body == .whole) {
            const bytes = column.whole().bytes;
            if (twin != null and std.mem.eql(u8, bytes, twin.?.whole().bytes)) {
                record.put(position, twin.?.retain());
                continue;
            }
            const copy = try Buffer.create(gpa, bytes.len);
            defer copy.release();
            @memcpy(copy.bytes, bytes);
            try record.setBuffer(gpa, position, copy);
            continue;
        }
        const pages = column.body.paged.pages;
        const twins = if (twin) |found| found.body.paged.pages else &.{};
        const differs = try gpa.alloc(bool, pages.len);
        defer gpa.free(differs);
        for (pages, differs, 0..) |*page, *is_own, index| {
            is_own.* = index >= twins.len or !std.mem.eql(u8, page.bytes, twins[index].bytes);
            if (is_own.*) continue;
            page.release();
            page.* = twins[index].share();
        }
        const editor: Editor = .{ .gpa = gpa, .record = record, .field = position };
        try editor.makeWritable(differs, threads);
    }
}
