//! A large container held as one column per field. Any thread may read or hash it. Only a clone
//! that nobody else holds may be changed.

const std = @import("std");
const assert = std.debug.assert;
const Allocator = std.mem.Allocator;
const Chunk = @import("../hash/hash.zig").Chunk;
const Buffer = @import("../system/system.zig").Buffer;
const Column = @import("column.zig").Column;
const Crown = @import("crown.zig").Crown;
const Once = @import("once.zig").Once;
const tree = @import("tree.zig");
const types = @import("types.zig");
const Value = @import("value.zig").Value;

pub const Record = struct {
    type: *const types.Type,
    columns: []*Column,
    crown: Crown,
    hashed: Once = .{},
    cached_root: Chunk = undefined,

    /// Shares the bytes of `value`, a valid container that lies in `owner`.
    pub fn init(gpa: Allocator, value: Value, owner: *Buffer) !Record {
        assert(value.type.kind == .container);
        const columns = try gpa.alloc(*Column, value.count());
        errdefer gpa.free(columns);

        var done: usize = 0;
        errdefer for (columns[0..done]) |column| column.release();
        while (done < columns.len) : (done += 1) {
            columns[done] = try .create(gpa, value.child(done), owner);
        }
        const crown: Crown = try .init(gpa, value.type, columns.len, 0);
        return .{ .type = value.type, .columns = columns, .crown = crown };
    }

    /// Shares every column.
    pub fn clone(record: *const Record, gpa: Allocator) Allocator.Error!Record {
        return record.convert(gpa, record.type);
    }

    /// A record of the container `t`. A field takes the value of its namesake: shared if the types
    /// are the same, and copied if a list becomes progressive. Any other has its default value.
    pub fn convert(record: *const Record, gpa: Allocator, t: *const types.Type) !Record {
        const columns = try gpa.alloc(*Column, t.fields.len);
        errdefer gpa.free(columns);

        var done: usize = 0;
        errdefer for (columns[0..done]) |column| column.release();
        while (done < columns.len) : (done += 1) {
            columns[done] = try carry(gpa, record.find(t.fields[done].name), t.fields[done].type);
        }
        return .{ .type = t, .columns = columns, .crown = try .init(gpa, t, columns.len, 0) };
    }

    fn find(record: *const Record, name: []const u8) ?*Column {
        for (record.type.fields, record.columns) |field, column| {
            if (std.mem.eql(u8, field.name, name)) return column;
        }
        return null;
    }

    /// Takes over the caller's count on `column`.
    pub fn put(record: *Record, field: usize, column: *Column) void {
        assert(column.type.eql(record.type.fields[field].type));
        record.columns[field].release();
        record.columns[field] = column;
        record.hashed = .{};
    }

    /// Shares the bytes of `buffer`, which are a valid value of the field's type.
    pub fn setBuffer(record: *Record, gpa: Allocator, field: usize, buffer: *Buffer) !void {
        const value: Value = .{ .type = record.type.fields[field].type, .bytes = buffer.bytes };
        record.put(field, try .create(gpa, value, buffer));
    }

    pub fn deinit(record: *Record, gpa: Allocator) void {
        for (record.columns) |column| column.release();
        gpa.free(record.columns);
        record.crown.deinit(gpa);
    }

    pub fn count(record: *const Record) u64 {
        return record.columns.len;
    }

    pub fn size(record: *const Record) usize {
        var total: usize = record.type.size;
        for (record.columns) |column| total += if (column.type.variable) column.size else 0;
        return total;
    }

    pub fn memorySize(record: *const Record) usize {
        var total: usize = 0;
        for (record.columns) |column| total += column.memorySize();
        return total;
    }

    /// The part of `memorySize` that `other` does not hold too, under the same name.
    pub fn memorySizeBeyond(record: *const Record, other: *const Record) usize {
        var total: usize = 0;
        for (record.type.fields, record.columns) |field, column| {
            const twin = other.find(field.name);
            total += if (twin) |held| column.memorySizeBeyond(held) else column.memorySize();
        }
        return total;
    }

    pub fn serialize(record: *const Record, output: []u8) void {
        assert(output.len == record.size());
        record.serializeRange(0, output);
    }

    /// Fills `output` with the bytes from `start` on.
    pub fn serializeRange(record: *const Record, start: usize, output: []u8) void {
        assert(start + output.len <= record.size());
        const window: Window = .{ .start = start, .output = output };
        var end: usize = record.type.size;
        for (record.type.fields, record.columns) |field, column| {
            if (column.type.variable) {
                var offset: [types.offset_size]u8 = undefined;
                std.mem.writeInt(u32, &offset, @intCast(end), .little);
                if (window.overlap(field.position, offset.len)) |part| {
                    @memcpy(part.output, offset[part.start..][0..part.output.len]);
                }
            }
            const position = if (column.type.variable) end else field.position;
            if (window.overlap(position, column.size)) |part| {
                column.serializeRange(part.start, part.output);
            }
            if (column.type.variable) end += column.size;
        }
    }

    /// Hashes what is not hashed yet, and returns the root. Proofs are valid after it.
    pub fn hash(record: *Record, thread_count: u32) Chunk {
        if (record.hashed.begin()) {
            for (record.columns) |column| column.fill(thread_count);
            record.crown.fill(record.columns);
            record.cached_root = tree.root(record);
            record.hashed.finish();
        }
        return record.cached_root;
    }

    pub fn root(record: *const Record) Chunk {
        assert(record.hashed.isDone());
        return record.cached_root;
    }

    pub fn subtreeRoot(record: *const Record, first: u64, depth: u8) Chunk {
        return record.crown.node(first, depth).?;
    }
};

fn carry(gpa: Allocator, namesake: ?*Column, t: *const types.Type) Allocator.Error!*Column {
    if (namesake) |old| if (old.type.eql(t)) return old.retain();
    const source = if (t.kind == .list) namesake else null;
    if (source) |old| assert(t.progressive and old.type.element.eql(t.element));

    const buffer = try Buffer.create(gpa, if (source) |old| old.size else t.size);
    defer buffer.release();
    if (source) |old| old.serialize(buffer.bytes) else writeDefault(t, buffer.bytes);
    return .create(gpa, .{ .type = t, .bytes = buffer.bytes }, buffer);
}

/// For a type whose only variable parts are lists, which are empty.
fn writeDefault(t: *const types.Type, output: []u8) void {
    assert(t.kind != .bitlist);
    @memset(output, 0);
    for (t.fields) |field| {
        if (!field.type.variable) continue;
        assert(field.type.kind == .list);
        std.mem.writeInt(u32, output[field.position..][0..types.offset_size], t.size, .little);
    }
}

/// Where a value's bytes from `start` on are to go.
const Window = struct {
    start: usize,
    output: []u8,

    /// The window on the part of the value that has `size` bytes at `position`, if any.
    fn overlap(window: Window, position: usize, size: usize) ?Window {
        const first = @max(window.start, position);
        const end = @min(window.start + window.output.len, position + size);
        if (first >= end) return null;
        const output = window.output[first - window.start .. end - window.start];
        return .{ .start = first - position, .output = output };
    }
};
