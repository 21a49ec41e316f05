//! Writes to one paged column of a record that nobody else holds. A page is copied on its first
//! write and changed in place from then on; all others stay shared, with their hashes.

const std = @import("std");
const assert = std.debug.assert;
const Allocator = std.mem.Allocator;
const Chunk = @import("../hash/hash.zig").Chunk;
const system = @import("../system/system.zig");
const Buffer = system.Buffer;
const Column = @import("column.zig").Column;
const Crown = @import("crown.zig").Crown;
const paging = @import("page.zig");
const Page = paging.Page;
const Span = paging.Span;
const Record = @import("record.zig").Record;
const Type = @import("types.zig").Type;

/// Copies that add up to this much go in one slab, which the system backs with huge pages. Fewer
/// take memory that the last block's gave back, which the system need not clear first.
const slab_size_min = 4 << 20;

pub const Editor = struct {
    gpa: Allocator,
    record: *Record,
    field: usize,

    pub fn column(editor: Editor) *const Column {
        return editor.record.columns[editor.field];
    }

    /// An element's bytes, to be written before the record is next hashed or cloned.
    pub fn at(editor: Editor, index: u64) Allocator.Error![]u8 {
        const target = try editor.open();
        const leaf = index / target.type.itemsPerLeaf();
        const page, const first = Span.locate(target.type.progressive, leaf);
        (try own(target, page)).forgetLeaf(leaf - first);
        return @constCast(target.child(index).bytes);
    }

    pub fn append(editor: Editor, element: []const u8) error{ OutOfMemory, ListFull }!void {
        const t = editor.column().type;
        const index = editor.column().count();
        assert(t.kind == .list and element.len == t.element.size);
        if (index >= t.length) {
            const message = "{s} holds at most {d} items, and is full.";
            const name = editor.record.type.fields[editor.field].name;
            return system.diagnostic.fail(error.ListFull, message, .{ name, t.length });
        }
        const target = try editor.open();
        const body = &target.body.paged;
        const last = target.pageOf(index);
        if (last == body.pages.len) try addPage(target) else try touch(target, last);

        const page = &body.pages[last];
        page.bytes.len += element.len;
        @memcpy(@constCast(page.bytes[page.bytes.len - element.len ..]), element);
        target.size += element.len;
        target.item_count += 1;
        body.crown.leaf_count = index / t.itemsPerLeaf() + 1;
    }

    /// Every element moves, so no hash can be kept. Bytes are, where most of them lie end to end.
    pub fn dropFirst(editor: Editor, count: u64) Allocator.Error!void {
        const old = editor.record.columns[editor.field];
        assert(old.type.kind == .list and count <= old.count());
        if (count == 0) return;
        const start = count * old.type.element.size;
        if (count < old.count()) {
            const run, const owner = unbrokenFrom(old, count);
            if (run.len >= (old.size - start) / 8 * 7) return editor.keepFrom(count, run, owner);
        }
        const buffer = try Buffer.create(editor.gpa, old.size - start);
        defer buffer.release();
        old.serializeRange(start, buffer.bytes);
        try editor.record.setBuffer(editor.gpa, editor.field, buffer);
    }

    /// `run` starts with the element `first`, and lies in `owner`.
    fn keepFrom(editor: Editor, first: u64, run: []const u8, owner: *Buffer) Allocator.Error!void {
        const old = editor.record.columns[editor.field].retain();
        defer old.release();
        const shared: *Column = try .create(editor.gpa, .{ .type = old.type, .bytes = run }, owner);
        editor.record.put(editor.field, shared);
        for (first + shared.count()..old.count()) |index| {
            editor.append(old.child(index).bytes) catch |failure| switch (failure) {
                error.OutOfMemory => return error.OutOfMemory,
                error.ListFull => unreachable,
            };
        }
    }

    /// Makes it `count` elements of zero bytes.
    pub fn reset(editor: Editor, count: u64) Allocator.Error!void {
        const t = editor.column().type;
        assert(if (t.kind == .list) count <= t.length else count == t.length);
        const buffer = try Buffer.create(editor.gpa, count * t.element.size);
        defer buffer.release();
        if (!buffer.isFresh()) @memset(buffer.bytes, 0);
        try editor.record.setBuffer(editor.gpa, editor.field, buffer);
    }

    /// Readies for `pageBytes` each page that `chosen` marks, or all of them.
    pub fn makeWritable(editor: Editor, chosen: ?[]const bool, thread_count: u32) !void {
        const target = try editor.open();
        const pages = target.body.paged.pages;
        if (chosen) |marks| assert(marks.len == pages.len);
        const shared = try editor.gpa.alloc(usize, pages.len);
        defer editor.gpa.free(shared);

        var count: usize = 0;
        for (pages, 0..) |page, index| {
            if (chosen != null and !chosen.?[index]) continue;
            if (page.writable) page.forget();
            shared[count] = index;
            count += @intFromBool(!page.writable);
        }
        if (count * Room.of(target, pages.len -| 1).size() >= slab_size_min) {
            return Slab.fill(target, shared[0..count], thread_count);
        }
        for (shared[0..count]) |index| try touch(target, index);
    }

    /// After `makeWritable`, and until the record is next hashed or cloned. Any thread may ask.
    pub fn pageBytes(editor: Editor, index: usize) []u8 {
        const page = editor.column().body.paged.pages[index];
        assert(page.writable and !page.once().isDone());
        return @constCast(page.bytes);
    }

    /// The column, as this record's alone, and with the roots above its pages forgotten.
    fn open(editor: Editor) Allocator.Error!*Column {
        if (editor.column().frozen.load(.monotonic)) {
            editor.record.put(editor.field, try editor.column().clone());
        }
        const target = editor.record.columns[editor.field];
        target.hashed = .{};
        editor.record.hashed = .{};
        return target;
    }
};

/// The bytes from an element on, as far as they follow each other in one buffer, and that buffer.
fn unbrokenFrom(column: *const Column, index: u64) struct { []const u8, *Buffer } {
    const first = column.pageOf(index);
    const pages = column.body.paged.pages[first..];
    var run = pages[0].bytes[(index - column.pageStart(first)) * column.type.element.size ..];
    for (pages[1..]) |page| {
        if (page.bytes_owner != pages[0].bytes_owner or page.bytes.ptr != run.ptr + run.len) break;
        run.len += page.bytes.len;
    }
    return .{ run, pages[0].bytes_owner };
}

/// Makes one page writable, and forgets its hashes.
fn touch(column: *Column, index: usize) Allocator.Error!void {
    (try own(column, index)).forget();
}

fn own(column: *Column, index: usize) Allocator.Error!*Page {
    const page = &column.body.paged.pages[index];
    if (!page.writable) try moveOut(column, index);
    return page;
}

/// Gives a page memory of its own. It keeps its hashes.
fn moveOut(column: *Column, index: usize) Allocator.Error!void {
    const page = &column.body.paged.pages[index];
    const copy = try Room.of(column, index).create(column.gpa, page.bytes);
    copy.inherit(page.*);
    page.release();
    page.* = copy;
}

fn addPage(column: *Column) Allocator.Error!void {
    const body = &column.body.paged;
    const room: Room = .of(column, body.pages.len);
    const page = try room.create(column.gpa, &.{});
    errdefer page.release();
    var crown: Crown = try .init(column.gpa, column.type, room.span.first + 1, paging.depth_max);
    errdefer crown.deinit(column.gpa);

    body.pages = try column.gpa.realloc(body.pages, body.pages.len + 1);
    body.pages[body.pages.len - 1] = page;
    body.crown.deinit(column.gpa);
    body.crown = crown;
}

/// The memory of a writable page: its nodes, then space for all the bytes that it can come to hold.
const Room = struct {
    type: *const Type,
    span: Span,

    fn of(column: *const Column, index: usize) Room {
        const t = column.type;
        return .{ .type = t, .span = .of(t, Span.firstLeaf(t, index)) };
    }

    fn size(room: Room) usize {
        return Buffer.alignment.forward(room.nodesSize() + room.span.capacity(room.type));
    }

    fn nodesSize(room: Room) usize {
        return room.span.nodeCount() * @sizeOf(Chunk);
    }

    fn create(room: Room, gpa: Allocator, bytes: []const u8) Allocator.Error!Page {
        const buffer = try Buffer.create(gpa, room.size());
        defer buffer.release();
        return room.place(buffer, 0, bytes);
    }

    fn place(room: Room, owner: *Buffer, start: usize, bytes: []const u8) Page {
        const memory = owner.bytes[start..][0..room.size()];
        const copy = memory[room.nodesSize()..][0..bytes.len];
        @memcpy(copy, bytes);
        const nodes = std.mem.bytesAsSlice(Chunk, memory[0..room.nodesSize()]);
        var page: Page = .init(room.span, copy, nodes, .{ owner, owner });
        page.writable = true;
        return page;
    }
};

/// Many pages copied into one buffer. One page keeps a whole slab alive, so a column has only one:
/// the pages that would stay behind in the last move out, to memory of their own.
const Slab = struct {
    column: *Column,
    indices: []const usize,
    buffer: *Buffer,
    stride: usize,

    const pages_per_task = 64;

    fn fill(column: *Column, indices: []const usize, thread_count: u32) Allocator.Error!void {
        try evacuate(column, indices);
        const stride = Room.of(column, indices[indices.len - 1]).size();
        const buffer = try Buffer.create(column.gpa, indices.len * stride);
        defer buffer.release();
        const slab: Slab = .{
            .column = column,
            .indices = indices,
            .buffer = buffer,
            .stride = stride,
        };
        const task_count = (indices.len + pages_per_task - 1) / pages_per_task;
        system.parallel.run(thread_count, task_count, &slab, copyPages);
    }

    fn copyPages(slab: *const Slab, task: usize) void {
        const first = task * pages_per_task;
        for (first..@min(first + pages_per_task, slab.indices.len)) |position| {
            const index = slab.indices[position];
            const page = &slab.column.body.paged.pages[index];
            const old = page.*;
            defer old.release();
            const room: Room = .of(slab.column, index);
            page.* = room.place(slab.buffer, position * slab.stride, old.bytes);
            page.in_slab = true;
        }
    }

    /// `leaving` is in ascending order.
    fn evacuate(column: *Column, leaving: []const usize) Allocator.Error!void {
        var next: usize = 0;
        for (column.body.paged.pages, 0..) |*page, index| {
            if (next < leaving.len and leaving[next] == index) {
                next += 1;
            } else if (page.in_slab) {
                try moveOut(column, index);
            }
        }
    }
};
