//! What some states keep alive together, with each column, buffer and cache counted once. A state
//! costs the pages of the columns that are new here, so one that a block made costs little.

const std = @import("std");
const beacon = @import("../beacon/beacon.zig");
const Buffer = @import("../system/system.zig").Buffer;

const allocator = std.heap.c_allocator;
const Column = std.meta.Child(@FieldType(@FieldType(beacon.State, "record"), "columns"));
const KeyCache = @FieldType(beacon.State, "key_cache");
const Change = enum { add, remove };

pub const Tally = struct {
    fixed_size: usize = 0,
    columns: Counts(Column) = .{},
    buffers: Counts(*Buffer) = .{},
    /// These two fill as states are read, so they are measured when asked for.
    shuffling_sizes: Counts(*const std.atomic.Value(usize)) = .{},
    key_caches: Counts(KeyCache) = .{},

    pub fn deinit(tally: *Tally) void {
        tally.columns.map.deinit(allocator);
        tally.buffers.map.deinit(allocator);
        tally.shuffling_sizes.map.deinit(allocator);
        tally.key_caches.map.deinit(allocator);
    }

    /// `state` must not change or end until it is removed. A failure adds nothing.
    pub fn add(tally: *Tally, state: *const beacon.State) error{OutOfMemory}!void {
        var buffer_count: usize = 0;
        for (state.record.columns) |column| {
            if (tally.columns.map.contains(column)) continue;
            buffer_count += if (column.body == .whole) 1 else 2 * column.body.paged.pages.len;
        }
        try tally.columns.reserve(state.record.columns.len);
        try tally.buffers.reserve(buffer_count);
        try tally.shuffling_sizes.reserve(state.epoch_cache.shufflings.len);
        try tally.key_caches.reserve(1);
        tally.count(state, .add);
    }

    pub fn remove(tally: *Tally, state: *const beacon.State) void {
        tally.count(state, .remove);
    }

    pub fn size(tally: *const Tally) usize {
        var total = tally.fixed_size;
        for (tally.shuffling_sizes.map.keys()) |each| total += each.load(.monotonic);
        for (tally.key_caches.map.keys()) |cache| total += cache.memorySize();
        return total;
    }

    fn count(tally: *Tally, state: *const beacon.State, change: Change) void {
        for (state.record.columns) |column| {
            if (tally.columns.apply(column, change)) tally.countColumn(column, change);
        }
        for (state.epoch_cache.shufflings) |shared| {
            _ = tally.shuffling_sizes.apply(&shared.memory_size, change);
        }
        _ = tally.key_caches.apply(state.key_cache, change);
        tally.resize(std.mem.sliceAsBytes(state.record.crown.nodes).len, change);
    }

    fn countColumn(tally: *Tally, column: Column, change: Change) void {
        tally.resize(@sizeOf(@TypeOf(column.*)), change);
        if (column.body == .whole) return tally.countBuffer(column.body.whole.owner, change);
        const body = &column.body.paged;
        tally.resize(std.mem.sliceAsBytes(body.pages).len, change);
        tally.resize(std.mem.sliceAsBytes(body.crown.nodes).len, change);
        // Most pages lie in the same buffers as their neighbours, and a run counts once.
        var last: [2]?*Buffer = @splat(null);
        for (body.pages) |page| {
            for ([_]*Buffer{ page.bytes_owner, page.heap_owner }, &last) |owner, *before| {
                if (before.* != owner) tally.countBuffer(owner, change);
                before.* = owner;
            }
        }
    }

    /// One page keeps its whole buffer alive.
    fn countBuffer(tally: *Tally, buffer: *Buffer, change: Change) void {
        if (tally.buffers.apply(buffer, change)) tally.resize(buffer.bytes.len, change);
    }

    fn resize(tally: *Tally, amount: usize, change: Change) void {
        if (change == .add) tally.fixed_size += amount else tally.fixed_size -= amount;
    }
};

fn Counts(comptime Key: type) type {
    return struct {
        map: std.AutoArrayHashMapUnmanaged(Key, usize) = .empty,

        fn reserve(counts: *@This(), more: usize) error{OutOfMemory}!void {
            try counts.map.ensureUnusedCapacity(allocator, more);
        }

        /// True if that was the key's first count, or its last.
        fn apply(counts: *@This(), key: Key, change: Change) bool {
            if (change == .add) {
                const entry = counts.map.getOrPutAssumeCapacity(key);
                entry.value_ptr.* = if (entry.found_existing) entry.value_ptr.* + 1 else 1;
                return !entry.found_existing;
            }
            const left = counts.map.getPtr(key).?;
            left.* -= 1;
            return left.* == 0 and counts.map.swapRemove(key);
        }
    };
}
