//! A value in any of its three forms, so that paths and proofs are written once.

const Chunk = @import("../hash/hash.zig").Chunk;
const Column = @import("column.zig").Column;
const Record = @import("record.zig").Record;
const Type = @import("types.zig").Type;
const Value = @import("value.zig").Value;

pub const Source = struct {
    type: *const Type,
    form: union(enum) { value: Value, column: *const Column, record: *const Record },

    pub fn ofRecord(record: *const Record) Source {
        return .{ .type = record.type, .form = .{ .record = record } };
    }

    pub fn ofValue(value: Value) Source {
        return .{ .type = value.type, .form = .{ .value = value } };
    }

    fn ofColumn(column: *const Column) Source {
        if (column.body == .whole) return .ofValue(column.whole());
        return .{ .type = column.type, .form = .{ .column = column } };
    }

    pub fn child(source: Source, index: u64) Source {
        return switch (source.form) {
            .record => |record| .ofColumn(record.columns[index]),
            inline else => |parent| .ofValue(parent.child(index)),
        };
    }

    pub fn count(source: Source) u64 {
        return switch (source.form) {
            inline else => |form| form.count(),
        };
    }

    pub fn root(source: Source) Chunk {
        return switch (source.form) {
            inline else => |form| form.root(),
        };
    }

    pub fn subtreeRoot(source: Source, first: u64, depth: u8) Chunk {
        return switch (source.form) {
            inline else => |form| form.subtreeRoot(first, depth),
        };
    }

    pub fn size(source: Source) usize {
        return switch (source.form) {
            .value => |value| value.bytes.len,
            .column => |column| column.size,
            .record => |record| record.size(),
        };
    }

    pub fn serialize(source: Source, output: []u8) void {
        switch (source.form) {
            .value => |value| @memcpy(output, value.bytes),
            inline else => |form| form.serialize(output),
        }
    }
};
