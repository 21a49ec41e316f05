//! All the blocks of a file, to be read one at a time: an era file, JSON of any number, or one.

const std = @import("std");
const Allocator = std.mem.Allocator;
const formats = @import("../formats/formats.zig");
const Archive = formats.era.Archive;
const Buffer = @import("../system/system.zig").Buffer;
const Block = @import("block.zig").Block;
const block_json = @import("block_json.zig");
const Layout = @import("block_layout.zig").Layout;
const block_open = @import("block_open.zig");
const Claims = @import("detect.zig").Claims;
const peek = @import("peek.zig").peek;

/// It never changes, so threads can share it.
pub const BlockFile = struct {
    /// Null for an era file that is read in place.
    contents: ?*Buffer,
    form: union(enum) { era: Archive, json: block_json.List, single },
    /// In the file's order.
    slots: []const u64 = &.{},

    pub fn open(gpa: Allocator, path: []const u8) !BlockFile {
        var file = try openEra(gpa, path) orelse try load(gpa, path);
        errdefer file.deinit(gpa);
        file.slots = try file.listSlots(gpa);
        return file;
    }

    fn openEra(gpa: Allocator, path: []const u8) !?BlockFile {
        const source = try formats.Source.open(path) orelse return null;
        errdefer source.close();
        var arena: std.heap.ArenaAllocator = .init(gpa);
        defer arena.deinit();
        const contents = try peek(arena.allocator(), source);
        if (contents.kind == .era and !contents.compressed) {
            return .{ .contents = null, .form = .{ .era = try .init(gpa, source) } };
        }
        source.close();
        return null;
    }

    fn load(gpa: Allocator, path: []const u8) !BlockFile {
        var options = block_open.Options.format(.{});
        options.era_record = .none;
        const contents = try formats.loadFile(gpa, path, options);
        errdefer contents.release();
        const source: formats.Source = .of(contents.bytes);
        if (block_json.recognises(contents.bytes)) {
            return .{ .contents = contents, .form = .{ .json = try .init(gpa, contents) } };
        }
        if (!Layout.isFramed(contents.bytes) and try formats.era.recognises(source)) {
            return .{ .contents = contents, .form = .{ .era = try .init(gpa, source) } };
        }
        return .{ .contents = contents, .form = .single };
    }

    fn listSlots(file: *const BlockFile, gpa: Allocator) ![]const u64 {
        switch (file.form) {
            .era => |archive| return archive.blockSlots(gpa),
            .json => |list| {
                const slots = try gpa.alloc(u64, list.entries.items.len);
                for (slots, list.entries.items) |*slot, entry| slot.* = entry.slot;
                return slots;
            },
            .single => {
                var block: Block = try .init(file.contents.?, .{});
                defer block.deinit();
                return gpa.dupe(u64, &.{block.slot()});
            },
        }
    }

    pub fn deinit(file: *BlockFile, gpa: Allocator) void {
        switch (file.form) {
            .era => |*archive| {
                archive.source.close();
                archive.deinit(gpa);
            },
            .json => |*list| list.deinit(gpa),
            .single => {},
        }
        if (file.contents) |contents| contents.release();
        gpa.free(file.slots);
    }

    /// `index` is one of `slots`.
    pub fn read(file: *const BlockFile, gpa: Allocator, index: usize, claims: Claims) !Block {
        switch (file.form) {
            .era => |archive| {
                const buffer = try archive.requireBlock(gpa, file.slots[index]);
                defer buffer.release();
                return .init(buffer, claims);
            },
            .json => |list| return list.entries.items[index].read(gpa, claims),
            .single => return .init(file.contents.?, claims),
        }
    }
};
