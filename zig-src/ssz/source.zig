//! A value in any of its forms, so that paths and proofs are written once.

const Chunk = @import("../hash/hash.zig").Chunk;
const Column = @import("column.zig").Column;
const Memo = @import("memo.zig").Memo;
const Record = @import("record.zig").Record;
const Type = @import("types.zig").Type;
const Value = @import("value.zig").Value;

pub const Source = struct {
    type: *const Type,
    form: union(enum) {
        value: Value,
        memo: *const Memo,
        column: *const Column,
        record: *const Record,
    },

    /// Of a `Value`, a pointer to a `Record` or a `Memo`, or a source.
    pub fn of(held: anytype) Source {
        return switch (@TypeOf(held)) {
            Source => held,
            Value => .ofValue(held),
            *Memo, *const Memo => .{ .type = held.type, .form = .{ .memo = held } },
            else => .{ .type = held.type, .form = .{ .record = held } },
        };
    }

    fn ofValue(value: Value) Source {
        return .{ .type = value.type, .form = .{ .value = value } };
    }

    fn ofColumn(column: *const Column) Source {
        if (column.body == .whole) return .ofValue(column.whole());
        return .{ .type = column.type, .form = .{ .column = column } };
    }

    pub fn child(source: Source, index: u64) Source {
        return switch (source.form) {
            .record => |record| .ofColumn(record.columns[index]),
            .memo => |memo| if (memo.find(index)) |large|
                .of(large)
            else
                .ofValue(memo.value.child(index)),
            inline else => |parent| .ofValue(parent.child(index)),
        };
    }

    /// Of bits or bytes, which are never in pages.
    pub fn plain(source: Source) Value {
        return if (source.form == .memo) source.form.memo.value else source.form.value;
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
            .value, .memo => source.plain().bytes.len,
            .column => |column| column.size,
            .record => |record| record.size(),
        };
    }

    pub fn serialize(source: Source, output: []u8) void {
        switch (source.form) {
            .value, .memo => @memcpy(output, source.plain().bytes),
            inline else => |form| form.serialize(output),
        }
    }
};
