//! Counted memory that nobody writes to once it is filled, so that views and threads can share it.

const std = @import("std");
const builtin = @import("builtin");
const assert = std.debug.assert;
const Allocator = std.mem.Allocator;
const PageAllocator = std.heap.PageAllocator;
const blockingIo = @import("io.zig").blockingIo;
const mapFile = @import("mapping.zig").mapFile;

pub const Buffer = struct {
    bytes: []u8,
    gpa: Allocator,
    references: std.atomic.Value(usize) = .init(1),
    origin: union(enum) { heap, pages, mapping: std.Io.File.MemoryMap },

    /// A cache line, and the widest vector that a kernel loads.
    pub const alignment: std.mem.Alignment = .@"64";

    /// From this size on memory comes from the system, as `malloc` may never hand it back.
    const huge_page_size = 2 << 20;

    /// The contents are undefined, and a large buffer takes up memory only as it is written.
    pub fn create(gpa: Allocator, size: usize) Allocator.Error!*Buffer {
        const buffer = try gpa.create(Buffer);
        errdefer gpa.destroy(buffer);
        buffer.* = if (size < huge_page_size)
            .{ .gpa = gpa, .origin = .heap, .bytes = try allocateHeap(gpa, size) }
        else
            .{ .gpa = gpa, .origin = .pages, .bytes = try allocatePages(size) };
        return buffer;
    }

    /// Whether it came straight from the system, and so began as zeros.
    pub fn isFresh(buffer: *const Buffer) bool {
        return buffer.origin == .pages;
    }

    /// The first `size` bytes of `file`, read-only: a write to them faults, and so does a read
    /// after the file is cut. The file may be closed. Null where the system will not map it.
    pub fn map(gpa: Allocator, file: std.Io.File, size: usize) Allocator.Error!?*Buffer {
        assert(size > 0);
        const buffer = try gpa.create(Buffer);
        const mapping = mapFile(blockingIo(), file, .{
            .len = size,
            .protection = .{ .read = true },
        }) catch {
            gpa.destroy(buffer);
            return null;
        };
        buffer.* = .{ .gpa = gpa, .origin = .{ .mapping = mapping }, .bytes = mapping.memory };
        return buffer;
    }

    pub fn retain(buffer: *Buffer) *Buffer {
        const before = buffer.references.fetchAdd(1, .monotonic);
        assert(before > 0);
        return buffer;
    }

    /// The last release frees the memory, on whichever thread makes it.
    pub fn release(buffer: *Buffer) void {
        const before = buffer.references.fetchSub(1, .acq_rel);
        assert(before > 0);
        if (before > 1) return;

        const gpa = buffer.gpa;
        const bytes = buffer.bytes;
        switch (buffer.origin) {
            .heap => if (bytes.len > 0) gpa.rawFree(bytes, alignment, @returnAddress()),
            .pages => PageAllocator.unmap(@alignCast(bytes)),
            .mapping => |*mapping| mapping.destroy(blockingIo()),
        }
        gpa.destroy(buffer);
    }

    /// This and the next go round `Allocator.alloc`, which in a safe build would write every byte.
    fn allocateHeap(gpa: Allocator, size: usize) Allocator.Error![]u8 {
        if (size == 0) return gpa.alignedAlloc(u8, alignment, 0);
        const start = gpa.rawAlloc(size, alignment, @returnAddress());
        return (start orelse return error.OutOfMemory)[0..size];
    }

    fn allocatePages(size: usize) Allocator.Error![]u8 {
        if (size > std.math.maxInt(isize)) return error.OutOfMemory;
        // Windows gives large pages only to privileged processes, so alignment buys nothing there.
        const boundary = if (builtin.os.tag == .windows) 1 else huge_page_size;
        const start = PageAllocator.map(size, .fromByteUnits(boundary)) orelse
            return error.OutOfMemory;
        if (builtin.os.tag == .linux) {
            // Where the kernel refuses, small pages are only slower.
            _ = std.os.linux.madvise(start, size, std.os.linux.MADV.HUGEPAGE);
        }
        return start[0..size];
    }
};

test "buffers of any size are aligned, and live until the last release" {
    for ([_]usize{ 0, 1, 4097, (2 << 20) - 1, 2 << 20, (5 << 20) + 1 }) |size| {
        const buffer = try Buffer.create(std.testing.allocator, size);
        @memset(buffer.bytes, 7);
        const shared = buffer.retain();
        defer shared.release();
        buffer.release();

        try std.testing.expectEqual(size, shared.bytes.len);
        try std.testing.expectEqual(0, @intFromPtr(shared.bytes.ptr) % 64);
        if (size > 0) try std.testing.expectEqual(7, shared.bytes[size - 1]);
    }
}

test "a buffer of 4 GiB less a byte reaches its last byte" {
    const buffer = try Buffer.create(std.testing.allocator, (4 << 30) - 1);
    defer buffer.release();
    buffer.bytes[(4 << 30) - 2] = 9;
    try std.testing.expectEqual(9, buffer.bytes[buffer.bytes.len - 1]);
}

test "a size that no machine has is out of memory" {
    for ([_]usize{ 1 << 60, std.math.maxInt(usize) - (1 << 20) }) |size| {
        try std.testing.expectError(error.OutOfMemory, Buffer.create(std.testing.allocator, size));
    }
}
