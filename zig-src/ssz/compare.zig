//! Finds where two records differ, also if their types are two versions of one container.
//!
//! A column or a page is skipped if both records share it, or have the same hash for it. Nothing is
//! hashed for that, since comparing bytes is quicker than hashing them.

const std = @import("std");
const assert = std.debug.assert;
const Allocator = std.mem.Allocator;
const parallel = @import("../system/system.zig").parallel;
const Column = @import("column.zig").Column;
const Page = @import("page.zig").Page;
const Type = @import("types.zig").Type;
const Value = @import("value.zig").Value;

/// A number, a string of bytes or bits, or a list or vector, which differs.
pub const Difference = struct {
    path: []const u8,
    /// Null in the record that has no such part.
    sides: [2]?Summary,
    /// Of a list or vector: how many of the positions that both have hold different items.
    changed_count: ?u64 = null,
};

pub const Summary = union(enum) { number: u256, bytes: []const u8, length: u64 };

/// Collects differences. They point into the arena, and into the columns.
pub const Comparison = struct {
    arena: Allocator,
    thread_count: u32,
    found: std.ArrayList(Difference) = .empty,

    /// A field that at least one record has. `marks` is as for `markChanged`.
    pub fn addField(
        c: *Comparison,
        name: []const u8,
        pair: [2]?*const Column,
        marks: ?[]bool,
    ) !void {
        const is_paged = (pair[0] orelse pair[1].?).body == .paged;
        var values: [2]?Value = .{ null, null };
        var lengths: [2]?Summary = .{ null, null };
        for (pair, &values, &lengths) |side, *value, *length| {
            const column = side orelse continue;
            if (is_paged) length.* = .{ .length = column.count() } else value.* = column.whole();
        }
        if (!is_paged) return c.addValue(name, values);
        if (pair[0] == null or pair[1] == null) return c.addList(name, lengths, 0);
        try c.addList(name, lengths, markChanged(pair[0].?, pair[1].?, marks, c.thread_count));
    }

    fn addValue(c: *Comparison, path: []const u8, pair: [2]?Value) Allocator.Error!void {
        const t = (pair[0] orelse pair[1].?).type;
        if (t.kind == .container) return c.addContainer(path, pair);
        var sides: [2]?Summary = .{ null, null };
        for (pair, &sides) |value, *side| side.* = summarize(value orelse continue);
        const in_both = pair[0] != null and pair[1] != null;
        if (hasItems(t)) {
            return c.addList(path, sides, if (in_both) countChanged(pair[0].?, pair[1].?) else 0);
        }
        if (in_both and std.mem.eql(u8, pair[0].?.bytes, pair[1].?.bytes)) return;
        try c.found.append(c.arena, .{ .path = path, .sides = sides });
    }

    fn addContainer(c: *Comparison, path: []const u8, pair: [2]?Value) Allocator.Error!void {
        for (pair, 0..) |container, side| for ((container orelse continue).type.fields) |field| {
            var members: [2]?Value = .{ null, null };
            for (pair, &members) |whole, *member| {
                if (whole) |value| member.* = value.find(field.name);
            }
            if (side == 1 and members[0] != null) continue;
            try c.addValue(try std.mem.join(c.arena, ".", &.{ path, field.name }), members);
        };
    }

    fn addList(c: *Comparison, path: []const u8, sides: [2]?Summary, changed_count: u64) !void {
        const in_both = sides[0] != null and sides[1] != null;
        if (in_both and sides[0].?.length == sides[1].?.length and changed_count == 0) return;
        try c.found.append(c.arena, .{
            .path = path,
            .sides = sides,
            .changed_count = changed_count,
        });
    }
};

fn hasItems(t: *const Type) bool {
    return (t.kind == .list or t.kind == .vector) and t.element.kind != .byte;
}

fn summarize(value: Value) Summary {
    if (hasItems(value.type)) return .{ .length = value.count() };
    if (value.type.kind != .uint) return .{ .bytes = value.bytes };
    return .{ .number = std.mem.readVarInt(u256, value.bytes, .little) };
}

fn countChanged(a: Value, b: Value) u64 {
    var count: u64 = 0;
    for (0..@min(a.count(), b.count())) |index| {
        count += @intFromBool(!std.mem.eql(u8, a.child(index).bytes, b.child(index).bytes));
    }
    return count;
}

/// Counts the positions where two paged columns hold different items, and sets those of `marks`,
/// which covers the shorter column. One list may be progressive and the other not.
fn markChanged(a: *const Column, b: *const Column, marks: ?[]bool, thread_count: u32) u64 {
    assert(a.type.element.size == b.type.element.size);
    if (a == b) return 0;
    if (a.hashed.isDone() and b.hashed.isDone() and std.meta.eql(a.root(), b.root())) return 0;
    var walk: Walk = .{ .a = a, .b = b, .marks = marks };
    const task_count = (a.body.paged.pages.len + Walk.pages_per_task - 1) / Walk.pages_per_task;
    parallel.run(thread_count, task_count, &walk, Walk.visitPages);
    return walk.changed_count.raw;
}

const Walk = struct {
    a: *const Column,
    b: *const Column,
    marks: ?[]bool,
    changed_count: std.atomic.Value(u64) = .init(0),

    const pages_per_task = 256;

    fn visitPages(walk: *Walk, task: usize) void {
        const first = task * pages_per_task;
        var count: u64 = 0;
        for (first..@min(first + pages_per_task, walk.a.body.paged.pages.len)) |page| {
            count += walk.visitPage(page);
        }
        _ = walk.changed_count.fetchAdd(count, .monotonic);
    }

    /// A page of `a` may lie across several of `b`.
    fn visitPage(walk: *const Walk, page_index: usize) u64 {
        const size = walk.a.type.element.size;
        const page = walk.a.body.paged.pages[page_index];
        var index = walk.a.pageStart(page_index);
        var rest = page.bytes;
        var count: u64 = 0;
        while (rest.len > 0 and index < walk.b.count()) {
            const twin_index = walk.b.pageOf(index);
            const twin = walk.b.body.paged.pages[twin_index];
            const others = twin.bytes[(index - walk.b.pageStart(twin_index)) * size ..];
            const are_whole = rest.len == page.bytes.len and others.len == twin.bytes.len;
            if (are_whole and areKnownEqual(page, twin)) return 0;
            const common = @min(rest.len, others.len);
            count += walk.visitItems(index, rest[0..common], others[0..common]);
            rest = rest[common..];
            index += common / size;
        }
        return count;
    }

    fn visitItems(walk: *const Walk, first: u64, a: []const u8, b: []const u8) u64 {
        if (std.mem.eql(u8, a, b)) return 0;
        const size = walk.a.type.element.size;
        var count: u64 = 0;
        for (0..a.len / size) |item| {
            if (std.mem.eql(u8, a[item * size ..][0..size], b[item * size ..][0..size])) continue;
            count += 1;
            if (walk.marks) |marks| marks[first + item] = true;
        }
        return count;
    }
};

fn areKnownEqual(page: Page, twin: Page) bool {
    if (page.bytes.len != twin.bytes.len) return false;
    if (page.bytes.ptr == twin.bytes.ptr) return true;
    return page.once().isDone() and twin.once().isDone() and std.meta.eql(page.root(), twin.root());
}

test "pages with the same hash are not read" {
    const gpa = std.testing.allocator;
    const Buffer = @import("../system/system.zig").Buffer;
    const types = @import("types.zig");
    var columns: [2]*Column = undefined;
    var bytes: [2][]u8 = undefined;
    for (&columns, &bytes, 0..) |*column, *own, side| {
        const buffer = try Buffer.create(gpa, 3 * 1024 * @sizeOf(u64));
        defer buffer.release();
        @memset(buffer.bytes, 1);
        buffer.bytes[0] = @intCast(side);
        own.* = buffer.bytes;
        const t = types.list(types.uint64, 1 << 20);
        column.* = try .create(gpa, .{ .type = t, .bytes = buffer.bytes }, buffer);
    }
    defer for (columns) |column| column.release();

    // A change behind the back of the hashes shows which bytes are read.
    columns[0].fill(1);
    bytes[0][bytes[0].len - 1] = 2;
    try std.testing.expectEqual(2, markChanged(columns[0], columns[1], null, 1));
    columns[1].fill(1);
    try std.testing.expectEqual(1, markChanged(columns[0], columns[1], null, 1));
}
