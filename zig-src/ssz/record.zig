//! A large container held as one column per field. Any thread may read or hash it.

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
