//! The native half of `BeaconBlockView.openAll`.

const std = @import("std");
const beacon = @import("../beacon/beacon.zig");
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const ssz = @import("../ssz/ssz.zig");
const View = @import("block.zig");
const toNumbers = @import("era.zig").toNumbers;

const Blocks = @This();
pub const class_name = "BlockFile";

const gpa = std.heap.c_allocator;

file: beacon.BlockFile,

pub const properties = .{
    makeNapiPropertyDescriptor(Blocks, .function, "open"),
    makeNapiPropertyDescriptor(Blocks, .method, "slots"),
    makeNapiPropertyDescriptor(Blocks, .method, "read"),
};

pub fn open(path: napi.String) napi.Promise(Open) {
    return .{ .job = .{ .path = path.bytes } };
}

const Open = struct {
    path: []const u8,

    pub fn run(job: *Open) !Blocks {
        return .{ .file = try .open(gpa, job.path) };
    }
};

pub fn deinit(blocks: *Blocks) void {
    blocks.file.deinit(gpa);
}

pub fn nativeSize(blocks: *const Blocks) usize {
    const contents = blocks.file.contents;
    return 16 * blocks.file.slots.len + if (contents) |held| held.bytes.len else 0;
}

pub fn slots(blocks: *const Blocks, arena: std.mem.Allocator) ![]const f64 {
    return toNumbers(arena, blocks.file.slots);
}

pub fn read(blocks: *const Blocks, index: u32, options: View.Options) !napi.Promise(Read) {
    try ssz.checkIndex("the file", index, blocks.file.slots.len);
    return .{ .job = .{ .blocks = blocks, .index = index, .options = options.resolve() } };
}

const Read = struct {
    blocks: *const Blocks,
    index: u32,
    options: beacon.block_open.Options,

    pub fn run(job: *Read) !View {
        return .{ .block = try job.blocks.file.read(gpa, job.index, job.options.claims) };
    }
};
