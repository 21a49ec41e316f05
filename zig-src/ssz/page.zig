//! A page is the bytes under one subtree of at most 256 leaves, with that subtree's upper levels.
//! Columns share pages, and a shared page is hashed once.

const std = @import("std");
const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const Buffer = @import("../system/system.zig").Buffer;
const batch = @import("batch.zig");
const Heap = @import("crown.zig").Heap;
const Once = @import("once.zig").Once;
const tree = @import("tree.zig");
const Subtree = tree.Subtree;
const types = @import("types.zig");
const Type = types.Type;
const Value = @import("value.zig").Value;

pub const depth_max = batch.depth_max;

pub const Page = struct {
    bytes: []const u8,
    /// The heap's free node holds the `Status`, so that all who share the nodes share that too.
    heap: Heap,
    bytes_owner: *Buffer,
    heap_owner: *Buffer,
    /// An `Editor` copied it for this very column, with room to grow.
    writable: bool = false,
    /// It lies in a slab that an `Editor` made.
    in_slab: bool = false,

    const Status = struct {
        once: Once = .{},
        /// The bottom nodes that `fill` must hash, a bit each, if the others are known to be right.
        stale: ?u16 = null,
    };

    comptime {
        std.debug.assert(@sizeOf(Status) <= @sizeOf(Chunk));
    }

    /// Takes `bytes`, and `span.nodeCount()` nodes from the start of `nodes`, with a count on each
    /// owner.
    pub fn init(span: Span, bytes: []const u8, nodes: []Chunk, owners: [2]*Buffer) Page {
        const page: Page = .{
            .bytes = bytes,
            .heap = .{ .nodes = nodes[0..span.nodeCount()], .base = span.base },
            .bytes_owner = owners[0].retain(),
            .heap_owner = owners[1].retain(),
        };
        page.forget();
        return page;
    }

    /// The same page, for another column.
    pub fn share(page: Page) Page {
        var shared = page;
        shared.bytes_owner = page.bytes_owner.retain();
        shared.heap_owner = page.heap_owner.retain();
        shared.writable = false;
        return shared;
    }

    pub fn release(page: Page) void {
        page.bytes_owner.release();
        page.heap_owner.release();
    }

    pub fn once(page: Page) *Once {
        return &page.status().once;
    }

    fn status(page: Page) *Status {
        return @ptrCast(@alignCast(&page.heap.nodes[0]));
    }

    /// This and the next two are for a page that nobody else holds.
    pub fn forget(page: Page) void {
        page.status().* = .{};
    }

    /// Forgets only the hashes above one of its leaves, which exists.
    pub fn forgetLeaf(page: Page, leaf: u64) void {
        const now = page.status();
        const stale = if (now.once.isDone()) 0 else now.stale orelse return;
        if (page.heap.bottom().len > @bitSizeOf(u16)) return page.forget();
        now.* = .{ .stale = stale | @as(u16, 1) << @intCast(leaf >> @intCast(page.heap.base)) };
    }

    /// Takes the hashes of `original`, which has the same bytes, if it has them yet.
    pub fn inherit(page: Page, original: Page) void {
        if (!original.once().isDone()) return;
        @memcpy(page.heap.nodes[1..], original.heap.nodes[1..]);
        page.status().* = .{ .once = .{ .done = .init(true) } };
    }

    /// Valid after `fill`.
    pub fn root(page: Page) Chunk {
        return page.heap.nodes[1];
    }

    /// Hashes the page, a run of elements of the vector or list `t`, unless that is done.
    pub fn fill(page: Page, t: *const Type) void {
        if (!page.once().begin()) return;
        defer page.once().finish();

        if (page.status().stale) |stale| if (@popCount(stale) <= stale_count_max) {
            return page.refill(t, stale);
        };
        // Inactivity scores and slashings are almost all zero.
        if (t.isPacked() and isZero(page.bytes)) return page.heap.fill(0);

        var scratch: [batch.width_max]Chunk = undefined;
        const row = page.reduce(t, &scratch);
        @memcpy(page.heap.bottom()[0..row.len], row);
        page.heap.fill(row.len);
    }

    /// The page's bottom nodes. A full page of numbers is its own leaves, and needs no copy.
    fn reduce(page: Page, t: *const Type, scratch: *[batch.width_max]Chunk) []Chunk {
        if (!t.isPacked() or page.bytes.len != @sizeOf(@TypeOf(scratch.*))) {
            return batch.reduce(scratch, page.leaves(t, 0, scratch).len, 0, page.heap.base);
        }
        hash.pairs(scratch[0 .. scratch.len / 2], std.mem.bytesAsSlice(Chunk, page.bytes));
        return batch.reduce(scratch, scratch.len / 2, 1, page.heap.base);
    }

    /// Past this many, hashing all at full width is quicker.
    const stale_count_max = 4;

    fn refill(page: Page, t: *const Type, stale: u16) void {
        const base = page.heap.base;
        for (page.heap.bottom(), 0..) |*bottom, position| {
            if (stale >> @intCast(position) & 1 == 0) continue;
            bottom.* = page.hashNode(t, position << @intCast(base), base);
        }
        page.heap.fill((page.bytes.len - 1) / leafSize(t) / tree.width(base) + 1);
    }

    /// The node over `2^depth` leaves from the page's leaf `first`, which exists.
    pub fn node(page: Page, t: *const Type, first: u64, depth: u8) Chunk {
        return page.heap.node(first, depth) orelse page.hashNode(t, first, depth);
    }

    fn hashNode(page: Page, t: *const Type, first: u64, depth: u8) Chunk {
        var scratch: [1 << Span.base_small]Chunk = undefined;
        const row = page.leaves(t, first, scratch[0..tree.width(depth)]);
        return batch.reduce(&scratch, row.len, 0, depth)[0];
    }

    /// Writes the page's leaf `leaf`, which exists, and its witnesses up to the page's root.
    pub fn branch(page: Page, t: *const Type, leaf: u64, output: []Chunk) void {
        const base = page.heap.base;
        const position = leaf % tree.width(base);
        // The bytes and the nodes are all far from the cache, and can be awaited together.
        const run = bytesUnder(t, page.bytes, leaf - position, tree.width(base));
        for (0..@min(8, run.len / 64 + 1)) |line| @prefetch(run.ptr + line * 64, .{});
        page.heap.witnesses(leaf, output[1 + base ..]);

        var scratch: [1 << Span.base_small]Chunk = undefined;
        var row = scratch[0..tree.width(base)];
        @memset(row[page.leaves(t, leaf - position, row).len..], @splat(0));
        output[0] = row[position];
        for (output[1..][0..base], 0..) |*witness, height| {
            if (height > 0) row = batch.reduce(row, row.len, 0, 1);
            witness.* = row[(position >> @intCast(height)) ^ 1];
        }
    }

    /// Fills as much of `output` as there are leaves from `first`, and returns that part.
    fn leaves(page: Page, t: *const Type, first: u64, output: []Chunk) []Chunk {
        const value: Value = .{ .type = t, .bytes = bytesUnder(t, page.bytes, first, output.len) };
        const filled = output[0 .. (value.bytes.len - 1) / leafSize(t) + 1];
        value.leaves(0, filled);
        return filled;
    }
};

/// Where a page stands in its column.
pub const Span = struct {
    index: usize,
    first: u64,
    depth: u8,
    /// The lowest level kept. A proof hashes the `2^base` leaves around its own again.
    base: u8,

    /// The cache is an eighth of the balances' bytes, and a quarter of the validators'.
    const base_small = 4;
    const base_large = 1;
    /// The first progressive subtrees are a short page each.
    const short_count = depth_max / 2;

    /// The page that holds `leaf`.
    pub fn of(t: *const Type, leaf: u64) Span {
        const subtree_index = @min(Subtree.indexOf(t, leaf), short_count);
        const subtree: Subtree = .at(t, subtree_index);
        const depth = @min(subtree.depth, depth_max);
        const position = (leaf - subtree.first) >> depth_max;
        const base: u8 = if (leafSize(t) <= types.chunk_size) base_small else base_large;
        return .{
            .index = subtree_index + position,
            .first = subtree.first + (position << depth_max),
            .depth = depth,
            .base = @min(base, depth),
        };
    }

    /// The `index` and `first` of `of`, in a few instructions.
    pub inline fn locate(is_progressive: bool, leaf: u64) struct { usize, u64 } {
        if (!is_progressive) return .{ leaf >> depth_max, leaf >> depth_max << depth_max };
        const progressive = comptime types.progressiveList(types.uint64);
        const first_full = comptime Subtree.at(progressive, short_count).first;
        if (leaf < first_full) {
            const index = Subtree.indexOf(progressive, leaf);
            return .{ index, Subtree.at(progressive, index).first };
        }
        const position = (leaf - first_full) >> depth_max;
        return .{ short_count + position, first_full + (position << depth_max) };
    }

    pub fn firstLeaf(t: *const Type, index: usize) u64 {
        const subtree_index: u8 = if (t.progressive) @min(index, short_count) else 0;
        return Subtree.at(t, subtree_index).first + ((index - subtree_index) << depth_max);
    }

    pub fn next(span: Span, t: *const Type) Span {
        return .of(t, span.first + tree.width(span.depth));
    }

    pub fn nodeCount(span: Span) usize {
        return 2 * tree.width(span.depth - span.base);
    }

    /// The size of this page's bytes once it is full.
    pub fn capacity(span: Span, t: *const Type) usize {
        return @min(tree.width(span.depth) * leafSize(t), t.length * t.element.size);
    }

    /// This page's share of the whole column's `bytes`.
    pub fn slice(span: Span, t: *const Type, bytes: []const u8) []const u8 {
        return bytesUnder(t, bytes, span.first, tree.width(span.depth));
    }
};

fn bytesUnder(t: *const Type, bytes: []const u8, first: u64, leaf_count: u64) []const u8 {
    const rest = bytes[first * leafSize(t) ..];
    return rest[0..@min(rest.len, leaf_count * leafSize(t))];
}

/// The number of serialized bytes under one leaf.
fn leafSize(t: *const Type) usize {
    return if (t.isPacked()) types.chunk_size else t.element.size;
}

fn isZero(bytes: []const u8) bool {
    return bytes[0] == 0 and std.mem.eql(u8, bytes[0 .. bytes.len - 1], bytes[1..]);
}
