//! Tells what a file holds from a few kilobytes of it, so that a large folder is listed quickly.
//! Only opening it shows whether it is whole.

const std = @import("std");
const Allocator = std.mem.Allocator;
const formats = @import("../formats/formats.zig");
const Source = formats.Source;
const Chunk = @import("../hash/hash.zig").Chunk;
const ssz = @import("../ssz/ssz.zig");
const fail = @import("../system/system.zig").diagnostic.fail;
const block_json = @import("block_json.zig");
const Layout = @import("block_layout.zig").Layout;
const Preset = @import("preset.zig").Preset;
const Field = @import("schema.zig").Field;
const Schema = @import("schema.zig").Schema;

pub const Contents = struct {
    /// Compressed data that is nothing else counts as a state, which its start cannot confirm.
    kind: enum { state, block, era, json, unknown } = .unknown,
    compressed: bool = false,
    /// Of the SSZ, or of an era file's last state. A guess, if that is compressed.
    size: u64 = 0,
    /// Where its offsets show that the SSZ must reach.
    size_min: u64 = 0,
    /// An era file's is its last.
    state: ?State = null,
    /// Null too for a block of an unknown fork.
    block: ?Block = null,

    pub const State = struct {
        slot: u64,
        genesis_validators_root: Chunk,
        header_slot: u64,
        parent_root: Chunk,
    };
    pub const Block = struct { slot: u64, parent_root: Chunk, layout: Layout };
};

pub fn peek(arena: Allocator, source: Source) !Contents {
    const head_size = @min(source.size, formats.start.size_max);
    const head = try formats.start.read(arena, source, 0, head_size);
    if (try balancesOffset(source)) |offset| {
        return .{ .kind = .state, .size = source.size, .size_min = offset, .state = stateOf(head) };
    }
    if (try ofStart(head, source.size)) |contents| {
        if (contents.kind != .era) return contents;
        const start = try formats.era.peekState(arena, source);
        const state = stateOf(start.bytes) orelse
            return fail(error.CorruptEra, "expected a state in the last state's record.", .{});
        return .{ .kind = .era, .size = start.size_guess, .state = state };
    }
    const start = try formats.start.unpack(arena, source, 0, source.size);
    var contents: Contents = try ofStart(start.bytes, start.size_guess) orelse .{
        .kind = .state,
        .size = start.size_guess,
        .state = stateOf(start.bytes) orelse return .{},
    };
    contents.compressed = true;
    return contents;
}

fn ofStart(head: []const u8, size: u64) !?Contents {
    if (Layout.isFramed(head)) {
        const layout = Layout.find(head) orelse return .{ .kind = .block, .size = size };
        const block = blockOf(head, layout);
        return .{ .kind = .block, .size = size, .size_min = layout.sizeMin(head), .block = block };
    }
    if (block_json.recognises(head)) return .{ .kind = .json, .size = size };
    return if (try formats.era.recognises(.of(head))) .{ .kind = .era } else null;
}

fn blockOf(head: []const u8, layout: Layout) ?Contents.Block {
    if (layout.kind == .envelope) return null;
    const message = layout.messageOf(head);
    return .{
        .slot = message.read(u64, "slot"),
        .parent_root = message.read(Chunk, "parent_root"),
        .layout = layout,
    };
}

/// Every fork's state starts alike on every preset, up to its latest header.
fn stateOf(head: []const u8) ?Contents.State {
    const schema = Schema.of(.mainnet, .phase0);
    if (head.len < schema.field(.block_roots).position) return null;
    const state: ssz.Value = .{ .type = schema.type, .bytes = head };
    const header = state.get("latest_block_header");
    return .{
        .slot = state.read(u64, "slot"),
        .genesis_validators_root = state.read(Chunk, "genesis_validators_root"),
        .header_slot = header.read(u64, "slot"),
        .parent_root = header.read(Chunk, "parent_root"),
    };
}

/// Null unless the offsets of a state's first four lists are there, and span whole elements.
fn balancesOffset(source: Source) !?u32 {
    const lists = [_]Field{ .historical_roots, .eth1_data_votes, .validators, .balances };
    presets: for ([_]Preset.Name{ .mainnet, .minimal }) |preset| {
        const schema = Schema.of(preset, .phase0);
        if (source.size < schema.field(.balances).position + 4) continue;
        var start = try source.readValue(u32, schema.field(lists[0]).position);
        if (start < schema.type.size or start > 4 * schema.type.size) continue;
        for (lists[0..3], lists[1..]) |list, next| {
            const end = try source.readValue(u32, schema.field(next).position);
            const element = schema.field(list).type.element;
            if (end < start or (end - start) % element.size != 0) continue :presets;
            start = end;
        }
        return start;
    }
    return null;
}
