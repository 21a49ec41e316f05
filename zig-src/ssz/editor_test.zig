//! Edited records beside a plain copy of their bytes, which is hashed from scratch.

const std = @import("std");
const Allocator = std.mem.Allocator;
const testing = std.testing;
const Buffer = @import("../system/system.zig").Buffer;
const ssz = @import("ssz.zig");
const types = ssz.types;

const plain = types.container(.{ .items = types.list(types.uint64, 1 << 40) });
const growing = types.container(.{ .items = types.progressiveList(types.uint64) });
const items_per_page = 1024;

/// A record of one list, and what that list should hold.
const Pair = struct {
    gpa: Allocator,
    record: ssz.Record,
    model: std.ArrayList(u64),

    fn init(gpa: Allocator, t: *const ssz.Type, count: usize) !Pair {
        var model: std.ArrayList(u64) = .empty;
        errdefer model.deinit(testing.allocator);
        for (0..count) |index| try model.append(testing.allocator, index);
        const buffer = try Buffer.create(gpa, 4 + 8 * count);
        defer buffer.release();
        buffer.bytes[0..4].* = .{ 4, 0, 0, 0 };
        @memcpy(buffer.bytes[4..], std.mem.sliceAsBytes(model.items));
        const record: ssz.Record = try .init(gpa, .{ .type = t, .bytes = buffer.bytes }, buffer);
        return .{ .gpa = gpa, .record = record, .model = model };
    }

    fn clone(pair: *const Pair) !Pair {
        var model = try pair.model.clone(testing.allocator);
        errdefer model.deinit(testing.allocator);
        return .{ .gpa = pair.gpa, .record = try pair.record.clone(pair.gpa), .model = model };
    }

    fn deinit(pair: *Pair) void {
        pair.record.deinit(pair.gpa);
        pair.model.deinit(testing.allocator);
    }

    fn editor(pair: *Pair) ssz.Editor {
        return .{ .gpa = pair.gpa, .record = &pair.record, .field = 0 };
    }

    fn pages(pair: *const Pair) []const @import("page.zig").Page {
        return pair.record.columns[0].body.paged.pages;
    }

    fn set(pair: *Pair, index: usize, item: u64) !void {
        @memcpy(try pair.editor().at(index), std.mem.asBytes(&item));
        pair.model.items[index] = item;
    }

    /// Writes the first item of every page from `first` on.
    fn sweep(pair: *Pair, first: usize, item: u64) !void {
        const chosen = try testing.allocator.alloc(bool, pair.pages().len);
        defer testing.allocator.free(chosen);
        for (chosen, 0..) |*mark, page| mark.* = page >= first;
        try pair.editor().makeWritable(chosen, 2);
        for (first..chosen.len) |page| {
            pair.editor().pageBytes(page)[0..8].* = std.mem.toBytes(item);
            pair.model.items[pair.editor().column().pageStart(page)] = item;
        }
    }

    fn change(pair: *Pair, random: std.Random) !void {
        const count = pair.model.items.len;
        const place = random.uintAtMost(usize, count);
        switch (random.uintLessThan(u8, 12)) {
            0 => {
                try pair.editor().dropFirst(place);
                pair.model.replaceRangeAssumeCapacity(0, place, &.{});
            },
            1 => {
                try pair.editor().reset(place);
                pair.model.shrinkRetainingCapacity(place);
                @memset(pair.model.items, 0);
            },
            2, 3 => try pair.sweep(random.uintAtMost(usize, pair.pages().len), random.int(u64)),
            4...7 => for (0..random.uintLessThan(usize, 1500)) |item| {
                try pair.editor().append(std.mem.asBytes(&item));
                try pair.model.append(testing.allocator, item);
            },
            else => if (place < count) try pair.set(place, random.int(u64)),
        }
    }

    fn check(pair: *Pair) !void {
        const bytes = try testing.allocator.alloc(u8, pair.record.size());
        defer testing.allocator.free(bytes);
        pair.record.serialize(bytes);
        try testing.expectEqualSlices(u8, std.mem.sliceAsBytes(pair.model.items), bytes[4..]);
        const value: ssz.Value = .{ .type = pair.record.type, .bytes = bytes };
        try testing.expectEqual(value.root(), pair.record.hash(1));
    }
};

fn changeAtRandom(gpa: Allocator, t: *const ssz.Type, round_count: usize) !void {
    var generator: std.Random.DefaultPrng = .init(round_count);
    const random = generator.random();
    var pair: Pair = try .init(gpa, t, 3000);
    defer pair.deinit();
    for (0..round_count) |_| {
        var other = try pair.clone();
        defer other.deinit();
        for (0..4) |_| {
            try (if (random.boolean()) &pair else &other).change(random);
            if (random.boolean()) try pair.check();
        }
        try pair.check();
        try other.check();
    }
}

test "a record and its clone never see each other's writes, and no root is stale" {
    for ([_]*const ssz.Type{ plain, growing }) |t| try changeAtRandom(testing.allocator, t, 60);
}

test "every allocation of an edit may fail" {
    // A failed `realloc` then falls to the same path each time.
    var fixed: testing.FailingAllocator = .init(testing.allocator, .{ .resize_fail_index = 0 });
    try testing.checkAllAllocationFailures(fixed.allocator(), changeAtRandom, .{ growing, 3 });
}

test "one write copies one page, and leaves the others their hashes" {
    var first: Pair = try .init(testing.allocator, plain, 5 * items_per_page);
    defer first.deinit();
    try first.check();
    var second = try first.clone();
    defer second.deinit();
    try testing.expectEqual(0, second.record.memorySizeBeyond(&first.record));

    try second.set(2 * items_per_page, 7);
    for (first.pages(), second.pages(), 0..) |old, new, index| {
        try testing.expectEqual(index != 2, old.bytes.ptr == new.bytes.ptr);
        try testing.expectEqual(index != 2, new.once().isDone());
    }
    // The page's bytes and 32 nodes, and a crown of 16.
    try testing.expectEqual(8192 + 48 * 32, second.record.memorySizeBeyond(&first.record));
}

test "pages that stop changing keep their hashes, and no slab of an earlier generation" {
    var pair: Pair = try .init(testing.allocator, plain, 460 * items_per_page);
    defer pair.deinit();
    for (0..4) |generation| {
        var earlier = try pair.clone();
        defer earlier.deinit();
        try pair.sweep(generation, generation + 1);
        const slab = pair.pages()[459].bytes_owner;
        for (pair.pages(), 0..) |page, index| {
            const is_left = index < generation;
            try testing.expectEqual(is_left, page.once().isDone());
            try testing.expectEqual(is_left, page.bytes_owner != slab);
            if (is_left) try testing.expectEqual(8192 + 1024, page.bytes_owner.bytes.len);
        }
        try pair.check();
        try earlier.check();
    }
}

test "a queue that loses its head keeps its bytes in place, whatever has joined its tail" {
    for ([_]*const ssz.Type{ plain, growing }) |t| {
        // Each round copies one more page of the tail, and those must stay under an eighth.
        var first: Pair = try .init(testing.allocator, t, 40 * items_per_page + 5);
        defer first.deinit();
        var second = try first.clone();
        defer second.deinit();
        for (1..4) |round| {
            try second.editor().append(std.mem.asBytes(&round));
            try second.model.append(testing.allocator, round);
            try second.editor().dropFirst(16);
            second.model.replaceRangeAssumeCapacity(0, 16, &.{});
            const head = first.editor().column().child(16 * round).bytes;
            try testing.expectEqual(head.ptr, second.pages()[0].bytes.ptr);
            try second.check();
        }
        try first.check();
    }
}

test "a full list refuses one more item" {
    const short = comptime types.container(.{ .items = types.list(types.uint64, 5) });
    var pair: Pair = try .init(testing.allocator, short, 4);
    defer pair.deinit();
    try pair.editor().append(&@as([8]u8, @splat(0)));
    try pair.model.append(testing.allocator, 0);
    try testing.expectError(error.ListFull, pair.editor().append(&@as([8]u8, @splat(0))));
    try pair.check();
}
