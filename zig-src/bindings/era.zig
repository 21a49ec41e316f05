//! The native half of `EraFile`.

const std = @import("std");
const Allocator = std.mem.Allocator;
const formats = @import("../formats/formats.zig");
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const system = @import("../system/system.zig");
const large = @import("large.zig");

const Era = @This();
pub const class_name = "Era";

const gpa = std.heap.c_allocator;
const stream_size_max = 2 << 30;

archive: formats.era.Archive,
/// What came from a pipe, which cannot be read twice.
contents: ?*system.Buffer = null,

pub const properties = .{
    makeNapiPropertyDescriptor(Era, .function, "open"),
    makeNapiPropertyDescriptor(Era, .method, "stateSlots"),
    makeNapiPropertyDescriptor(Era, .method, "blockSlots"),
    makeNapiPropertyDescriptor(Era, .method, "readBlock"),
};

pub fn open(path: napi.String) napi.Promise(Open) {
    return .{ .job = .{ .path = path.bytes } };
}

const Open = struct {
    path: []const u8,

    pub fn run(job: *Open) !Era {
        if (try formats.Source.open(job.path)) |source| {
            errdefer source.close();
            return .{ .archive = try .init(gpa, source) };
        }
        const options: system.file.Options = .{ .size_max = stream_size_max, .threads = 1 };
        const contents = try system.file.read(gpa, job.path, options);
        errdefer contents.release();
        return .{ .archive = try .init(gpa, .of(contents.bytes)), .contents = contents };
    }
};

pub fn deinit(era: *Era) void {
    era.archive.source.close();
    era.archive.deinit(gpa);
    if (era.contents) |contents| contents.release();
}

pub fn nativeSize(era: *const Era) usize {
    return 8 * era.archive.slot_count + if (era.contents) |contents| contents.bytes.len else 0;
}

/// An index holds no slot that a double would round.
pub fn stateSlots(era: *const Era, arena: Allocator) ![]const f64 {
    const slots = try arena.alloc(f64, era.archive.groups.items.len);
    for (slots, era.archive.groups.items) |*slot, group| slot.* = @floatFromInt(group.state.slot);
    return slots;
}

pub fn blockSlots(era: *const Era, arena: Allocator) ![]const f64 {
    return toNumbers(arena, try era.archive.blockSlots(arena));
}

/// A slot past 2^53 is rounded.
pub fn toNumbers(arena: Allocator, slots: []const u64) ![]const f64 {
    const numbers = try arena.alloc(f64, slots.len);
    for (numbers, slots) |*number, slot| number.* = @floatFromInt(slot);
    return numbers;
}

pub fn readBlock(era: *const Era, slot: u64) napi.Promise(ReadBlock) {
    return .{ .job = .{ .era = era, .slot = slot } };
}

const ReadBlock = struct {
    era: *const Era,
    slot: u64,

    pub fn run(job: *ReadBlock) !?napi.Owned(u8) {
        const block = try job.era.archive.loadBlock(gpa, job.slot) orelse return null;
        defer block.release();
        const output = try large.allocate(u8, block.bytes.len);
        @memcpy(output.items, block.bytes);
        return output;
    }
};
