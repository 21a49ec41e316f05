//! One field of a record: counted, and immutable once records share it. A vector or list of
//! fixed elements is split into pages; anything else is small, and kept whole.

const std = @import("std");
const assert = std.debug.assert;
const Allocator = std.mem.Allocator;
const Chunk = @import("../hash/hash.zig").Chunk;
const system = @import("../system/system.zig");
const Buffer = system.Buffer;
const Crown = @import("crown.zig").Crown;
const Once = @import("once.zig").Once;
const paging = @import("page.zig");
const Page = paging.Page;
const Span = paging.Span;
const tree = @import("tree.zig");
const Type = @import("types.zig").Type;
const Value = @import("value.zig").Value;

/// Fewer pages than this are hashed sooner than a thread starts.
const pages_per_task = 32;

pub const Column = struct {
    gpa: Allocator,
    references: std.atomic.Value(u32) = .init(1),
    /// It has been shared, so others may hold its pages, and an `Editor` must clone it.
    frozen: std.atomic.Value(bool) = .init(false),
    type: *const Type,
    size: usize,
    item_count: u64,
    body: union(enum) {
        whole: struct { bytes: []const u8, owner: *Buffer },
        paged: struct { pages: []Page, crown: Crown },
    },
    hashed: Once = .{},
    cached_root: Chunk = undefined,

    /// Shares the bytes of `value`, which lie in `owner`.
    pub fn create(gpa: Allocator, value: Value, owner: *Buffer) !*Column {
        const column = try gpa.create(Column);
        errdefer gpa.destroy(column);

        column.* = .{
            .gpa = gpa,
            .type = value.type,
            .size = value.bytes.len,
            .item_count = value.count(),
            .body = undefined,
        };
        if (isPaged(value.type)) {
            var crown: Crown = try .init(gpa, value.type, tree.leafCount(value), paging.depth_max);
            errdefer crown.deinit(gpa);
            const pages = try split(gpa, value, owner);
            column.body = .{ .paged = .{ .pages = pages, .crown = crown } };
        } else {
            column.body = .{ .whole = .{ .bytes = value.bytes, .owner = owner.retain() } };
        }
        return column;
    }

    fn isPaged(t: *const Type) bool {
        if (t.kind != .vector and t.kind != .list) return false;
        return !t.element.variable and t.element.kind != .byte;
    }

    fn split(gpa: Allocator, value: Value, owner: *Buffer) ![]Page {
        const t = value.type;
        const leaf_count = tree.leafCount(value);
        const page_count = if (leaf_count == 0) 0 else Span.of(t, leaf_count - 1).index + 1;
        const pages = try gpa.alloc(Page, page_count);
        errdefer gpa.free(pages);

        // One slab holds every page's nodes, because large blocks get huge pages from the system.
        const nodes_per_page = Span.of(t, leaf_count -| 1).nodeCount();
        const slab = try Buffer.create(gpa, page_count * nodes_per_page * @sizeOf(Chunk));
        defer slab.release();

        const nodes = std.mem.bytesAsSlice(Chunk, slab.bytes);
        var span: Span = .of(t, 0);
        for (pages, 0..) |*page, index| {
            const bytes = span.slice(t, value.bytes);
            page.* = .init(span, bytes, nodes[index * nodes_per_page ..], .{ owner, slab });
            span = span.next(t);
        }
        return pages;
    }

    /// A paged column with the same pages.
    pub fn clone(column: *const Column) Allocator.Error!*Column {
        const gpa = column.gpa;
        const body = &column.body.paged;
        const copy = try gpa.create(Column);
        errdefer gpa.destroy(copy);
        var crown: Crown = try .init(gpa, column.type, body.crown.leaf_count, paging.depth_max);
        errdefer crown.deinit(gpa);
        const pages = try gpa.alloc(Page, body.pages.len);
        for (pages, body.pages) |*page, original| page.* = original.share();
        copy.* = .{
            .gpa = gpa,
            .type = column.type,
            .size = column.size,
            .item_count = column.item_count,
            .body = .{ .paged = .{ .pages = pages, .crown = crown } },
        };
        return copy;
    }

    pub fn retain(column: *Column) *Column {
        column.frozen.store(true, .monotonic);
        _ = column.references.fetchAdd(1, .monotonic);
        return column;
    }

    pub fn release(column: *Column) void {
        if (column.references.fetchSub(1, .acq_rel) > 1) return;
        switch (column.body) {
            .whole => |body| body.owner.release(),
            .paged => |*body| {
                for (body.pages) |page| page.release();
                column.gpa.free(body.pages);
                body.crown.deinit(column.gpa);
            },
        }
        column.gpa.destroy(column);
    }

    pub fn count(column: *const Column) u64 {
        return column.item_count;
    }

    /// The value of a column that is not paged.
    pub fn whole(column: *const Column) Value {
        return .{ .type = column.type, .bytes = column.body.whole.bytes };
    }

    /// An element of a paged column.
    pub fn child(column: *const Column, index: u64) Value {
        assert(index < column.item_count);
        const element = column.type.element;
        const per_leaf = column.type.itemsPerLeaf();
        const span: Span = .of(column.type, index >> @intCast(@ctz(per_leaf)));
        const start = (index - span.first * per_leaf) * element.size;
        const bytes = column.body.paged.pages[span.index].bytes[start..][0..element.size];
        return .{ .type = element, .bytes = bytes };
    }

    /// The page that holds an element, and the element's place in it, for a caller that knows how
    /// many share a leaf.
    pub inline fn locate(column: *const Column, per_leaf: u64, index: u64) struct { usize, usize } {
        const page, const first = Span.locate(column.type.progressive, index / per_leaf);
        return .{ page, index - first * per_leaf };
    }

    /// The page that holds an element.
    pub fn pageOf(column: *const Column, index: u64) usize {
        return Span.of(column.type, index / column.type.itemsPerLeaf()).index;
    }

    /// The index of a page's first element.
    pub fn pageStart(column: *const Column, page: usize) u64 {
        return Span.firstLeaf(column.type, page) * column.type.itemsPerLeaf();
    }

    pub fn serialize(column: *const Column, output: []u8) void {
        assert(output.len == column.size);
        column.serializeRange(0, output);
    }

    /// Fills `output` with the bytes from `start` on.
    pub fn serializeRange(column: *const Column, start: usize, output: []u8) void {
        assert(start + output.len <= column.size);
        if (column.body == .whole) {
            return @memcpy(output, column.body.whole.bytes[start..][0..output.len]);
        }
        const item_size = column.type.element.size;
        var page = column.pageOf(start / item_size);
        var skip = start - column.pageStart(page) * item_size;
        var rest = output;
        while (rest.len > 0) : (page += 1) {
            const bytes = column.body.paged.pages[page].bytes[skip..];
            const size = @min(bytes.len, rest.len);
            @memcpy(rest[0..size], bytes[0..size]);
            rest = rest[size..];
            skip = 0;
        }
    }

    /// The bytes and caches that the column keeps alive.
    pub fn memorySize(column: *const Column) usize {
        if (column.body == .whole) return column.size;
        var node_count = column.body.paged.crown.nodes.len;
        for (column.body.paged.pages) |page| node_count += page.heap.nodes.len;
        return column.size + node_count * @sizeOf(Chunk);
    }

    /// The part of `memorySize` that `other` does not hold too.
    pub fn memorySizeBeyond(column: *const Column, other: *const Column) usize {
        if (column == other) return 0;
        var size = column.memorySize();
        if (column.body == .whole or other.body == .whole) return size;
        const pages = column.body.paged.pages;
        const others = other.body.paged.pages;
        const common = @min(pages.len, others.len);
        for (pages[0..common], others[0..common]) |page, twin| {
            if (page.bytes.ptr != twin.bytes.ptr) continue;
            size -= page.bytes.len + page.heap.nodes.len * @sizeOf(Chunk);
        }
        return size;
    }

    /// Hashes what is not hashed yet. `root` and `subtreeRoot` are valid after it.
    pub fn fill(column: *Column, thread_count: u32) void {
        if (!column.hashed.begin()) return;
        defer column.hashed.finish();

        if (column.body == .whole) {
            column.cached_root = column.whole().root();
            return;
        }
        const body = &column.body.paged;
        var pending: usize = 0;
        for (body.pages) |page| pending += @intFromBool(!page.once().isDone());
        const threads: u32 = @intCast(std.math.clamp(pending / pages_per_task, 1, thread_count));
        const task_count = (body.pages.len + pages_per_task - 1) / pages_per_task;
        system.parallel.run(threads, task_count, column, fillPages);
        body.crown.fill(body.pages);
        column.cached_root = tree.root(column);
    }

    fn fillPages(column: *Column, task: usize) void {
        const rest = column.body.paged.pages[task * pages_per_task ..];
        for (rest[0..@min(rest.len, pages_per_task)]) |page| page.fill(column.type);
    }

    pub fn root(column: *const Column) Chunk {
        assert(column.hashed.isDone());
        return column.cached_root;
    }

    /// The root over `2^depth` leaves from `first`, in a paged column.
    pub fn subtreeRoot(column: *const Column, first: u64, depth: u8) Chunk {
        const body = &column.body.paged;
        if (body.crown.node(first, depth)) |cached| return cached;
        const span: Span = .of(column.type, first);
        return body.pages[span.index].node(column.type, first - span.first, depth);
    }

    /// Writes a leaf of a paged column, and its witnesses up to the root of its subtree.
    pub fn branch(column: *const Column, leaf: u64, output: []Chunk) void {
        const body = &column.body.paged;
        const span: Span = .of(column.type, leaf);
        body.crown.witnesses(leaf, output[1 + span.depth ..]);
        body.pages[span.index].branch(column.type, leaf - span.first, output[0 .. 1 + span.depth]);
    }
};
