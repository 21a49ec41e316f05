//! From a file or a caller's bytes to checked blocks.

const std = @import("std");
const Allocator = std.mem.Allocator;
const formats = @import("../formats/formats.zig");
const system = @import("../system/system.zig");
const Buffer = system.Buffer;
const fail = system.diagnostic.fail;
const Block = @import("block.zig").Block;
const block_json = @import("block_json.zig");
const Layout = @import("block_layout.zig").Layout;
const detect = @import("detect.zig");
const impostor = @import("impostor.zig");
const peek = @import("peek.zig").peek;

/// Of a file and of what it inflates to. JSON is twice the size, and may hold many blocks.
const file_size_max = 512 << 20;

pub const Options = struct {
    claims: detect.Claims = .{},
    /// Picks among the blocks of an era file or of JSON. Any other block must be of this slot.
    slot: ?u64 = null,

    pub fn format(options: Options) formats.Options {
        return .{
            .size_max = file_size_max,
            .threads = 1,
            .slot = options.slot,
            .era_record = .block,
            .isPlain = isPlain,
        };
    }
};

pub fn isPlain(bytes: []const u8) bool {
    return Layout.isFramed(bytes) or block_json.recognises(bytes) or detect.isRawState(bytes);
}

pub fn fromFile(gpa: Allocator, path: []const u8, options: Options) !Block {
    if (try formats.Source.open(path)) |source| {
        defer source.close();
        if (source.size > Block.size_max) try refuseState(gpa, source);
    }
    return adopt(gpa, try formats.loadFile(gpa, path, options.format()), options);
}

/// Says what a state is without reading it, which its size might not allow.
fn refuseState(gpa: Allocator, source: formats.Source) !void {
    var arena: std.heap.ArenaAllocator = .init(gpa);
    defer arena.deinit();
    const contents = try peek(arena.allocator(), source);
    if (contents.kind == .state and !contents.compressed) return impostor.failState();
}

pub fn fromBytes(gpa: Allocator, bytes: []const u8, options: Options) !Block {
    return adopt(gpa, try formats.loadBytes(gpa, bytes, options.format()), options);
}

/// Takes over `buffer`, which holds SSZ or JSON.
pub fn adopt(gpa: Allocator, buffer: *Buffer, options: Options) !Block {
    defer buffer.release();
    var block: Block = if (block_json.recognises(buffer.bytes)) read: {
        var list: block_json.List = try .init(gpa, buffer);
        defer list.deinit(gpa);
        break :read try (try pick(list.entries.items, options.slot)).read(gpa, options.claims);
    } else try .init(buffer, options.claims);
    errdefer block.deinit();
    if (options.slot == null or options.slot == block.slot()) return block;
    const message = "expected the block of slot {d}, but the only one here is of slot {d}.";
    return fail(error.SlotNotFound, message, .{ options.slot.?, block.slot() });
}

fn pick(entries: []const block_json.Entry, slot: ?u64) !block_json.Entry {
    if (entries.len == 1) return entries[0];
    if (entries.len == 0) {
        return fail(error.NotABlock, "expected a beacon block, but got an empty array.", .{});
    }
    for (entries) |entry| if (entry.slot == slot) return entry;
    const held = "{d} blocks here, of slots {d} to {d}";
    const facts = .{ entries.len, entries[0].slot, entries[entries.len - 1].slot };
    const wanted = slot orelse
        return fail(error.SlotRequired, "there are " ++ held ++ ". Give the slot of one.", facts);
    const message = "expected the slot of one of the " ++ held ++ ", got {d}.";
    return fail(error.SlotNotFound, message, facts ++ .{wanted});
}
