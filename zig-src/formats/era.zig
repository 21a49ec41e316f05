//! Reads states and blocks out of an era file, each by its index and without the rest.
//! https://github.com/eth-clients/e2store-format-specs/blob/main/formats/era.md

const std = @import("std");
const Allocator = std.mem.Allocator;
const system = @import("../system/system.zig");
const Buffer = system.Buffer;
const fail = system.diagnostic.fail;
const grouped = system.grouped;
const index = @import("era_index.zig");
const Header = index.Header;
const header_size = index.header_size;
const failure = @import("failure.zig");
const snappy_framed = @import("snappy_framed.zig");
const starts = @import("start.zig");
const Source = @import("source.zig").Source;

pub const Error = index.Error || failure.Error || error{
    NotAnEraFile,
    SlotNotFound,
    SlotRequired,
};

pub const Limits = struct {
    /// Of one record, and of what it inflates to.
    size_max: u64,
    threads: u32,
};

/// The network carries no block over 10 MiB.
const block_limits: Limits = .{ .size_max = 64 << 20, .threads = 1 };
/// Six years of mainnet in one file. It bounds the indices in memory, and the number of groups.
const slot_count_max = 1 << 24;
const group_count_max = 1 << 16;

pub fn recognises(source: Source) error{ReadFailed}!bool {
    return source.size >= header_size and try source.readValue(Header, 0) == Header.version;
}

/// The state of `slot`, or else the last in the file. The last needs no index but its own, so it
/// outlives damage to any other.
pub fn loadState(gpa: Allocator, source: Source, slot: ?u64, limits: Limits) Error!*Buffer {
    try checkKind(source);
    var state: index.StateIndex = try .read(source, source.size);
    if (slot != null and slot != state.slot) {
        var archive: Archive = try .init(gpa, source);
        defer archive.deinit(gpa);
        state = try archive.findState(slot.?);
    }
    return Record.ofState(state).load(gpa, source, limits);
}

/// The start of the last state.
pub fn peekState(arena: Allocator, source: Source) Error!starts.Start {
    try checkKind(source);
    const record: Record = .ofState(try .read(source, source.size));
    const size = try record.readSize(source, std.math.maxInt(u64));
    return starts.unpack(arena, source, record.position + header_size, size);
}

/// As `Archive.requireBlock`. Without a slot, it says which there are.
pub fn loadBlock(gpa: Allocator, source: Source, slot: ?u64) Error!*Buffer {
    var archive: Archive = try .init(gpa, source);
    defer archive.deinit(gpa);
    const wanted = slot orelse {
        const held: Held = .{ .groups = archive.groups.items, .kind = .block };
        return fail(error.SlotRequired, "give the slot of a block in the era file ({f}).", .{held});
    };
    return archive.requireBlock(gpa, wanted);
}

/// Every index of a file. It borrows `source`, and never changes, so threads can share it.
pub const Archive = struct {
    source: Source,
    /// In the file's order, and at least one.
    groups: std.ArrayList(index.Group) = .empty,
    slot_count: usize = 0,

    pub fn init(gpa: Allocator, source: Source) Error!Archive {
        try checkKind(source);
        var archive: Archive = .{ .source = source };
        errdefer archive.deinit(gpa);
        var end = source.size;
        while (end > 0) {
            try archive.groups.ensureUnusedCapacity(gpa, 1);
            const group: index.Group = try .read(gpa, source, end);
            archive.groups.appendAssumeCapacity(group);
            archive.slot_count += group.block_positions.len;
            if (archive.slot_count > slot_count_max or archive.groups.items.len > group_count_max) {
                const message = "expected at most {d} groups and {d} slots, got more.";
                return fail(error.TooLarge, message, .{ group_count_max, slot_count_max });
            }
            end = group.start;
        }
        std.mem.reverse(index.Group, archive.groups.items);
        return archive;
    }

    pub fn deinit(archive: *Archive, gpa: Allocator) void {
        for (archive.groups.items) |group| gpa.free(group.block_positions);
        archive.groups.deinit(gpa);
    }

    /// A `SignedBeaconBlock` in SSZ. Null for an empty slot, but an error for one that no group
    /// covers, of which the file knows nothing.
    pub fn loadBlock(archive: *const Archive, gpa: Allocator, slot: u64) Error!?*Buffer {
        const group = for (archive.groups.items) |group| {
            if (slot >= group.firstSlot() and slot < group.state.slot) break group;
        } else return archive.failNoSlot(.block, slot);
        const record: Record = .{
            .kind = .block,
            .slot = slot,
            .position = group.block_positions[slot - group.firstSlot()],
            .end_max = group.state.state_position,
        };
        if (record.position == 0) return null;
        return try record.load(gpa, archive.source, block_limits);
    }

    /// As `loadBlock`, but an empty slot is an error too.
    pub fn requireBlock(archive: *const Archive, gpa: Allocator, slot: u64) Error!*Buffer {
        const message = "slot {d} is empty: the era file has no block of it.";
        return try archive.loadBlock(gpa, slot) orelse fail(error.SlotNotFound, message, .{slot});
    }

    /// Those that have a block, in the file's order.
    pub fn blockSlots(archive: *const Archive, gpa: Allocator) Allocator.Error![]u64 {
        var slots: std.ArrayList(u64) = try .initCapacity(gpa, archive.slot_count);
        errdefer slots.deinit(gpa);
        for (archive.groups.items) |group| {
            for (group.block_positions, group.firstSlot()..) |position, slot| {
                if (position != 0) slots.appendAssumeCapacity(slot);
            }
        }
        return slots.toOwnedSlice(gpa);
    }

    fn findState(archive: *const Archive, slot: u64) error{SlotNotFound}!index.StateIndex {
        for (archive.groups.items) |group| if (group.state.slot == slot) return group.state;
        return archive.failNoSlot(.state, slot);
    }

    fn failNoSlot(archive: *const Archive, kind: Header.Kind, slot: u64) error{SlotNotFound} {
        const held: Held = .{ .groups = archive.groups.items, .kind = kind };
        const message = "expected the slot of a {t} in the era file ({f}), got {d}.";
        return fail(error.SlotNotFound, message, .{ kind, held, slot });
    }
};

/// Prints the slots that a file has states for, or the ranges that it has blocks for.
const Held = struct {
    groups: []const index.Group,
    kind: Header.Kind,

    const shown_max = 8;

    pub fn format(held: Held, writer: *std.Io.Writer) std.Io.Writer.Error!void {
        var shown: usize = 0;
        for (held.groups, 1..) |group, count| {
            if (held.kind == .block and group.block_positions.len == 0) continue;
            if (shown >= shown_max and count < held.groups.len) continue;
            const skipped = shown == shown_max and count > shown_max + 1;
            if (shown > 0) try writer.writeAll(if (skipped) " and so on to " else ", ");
            if (held.kind == .block) {
                try writer.print("{d} to {d}", .{ group.firstSlot(), group.state.slot - 1 });
            } else try writer.print("{d}", .{group.state.slot});
            shown += 1;
        }
        if (shown == 0) try writer.writeAll("it has none");
    }
};

fn checkKind(source: Source) Error!void {
    if (!try recognises(source)) {
        const message = "expected an era file, which starts with the bytes 65 32 and six zeros.";
        return fail(error.NotAnEraFile, message, .{});
    }
    if (source.size < 2 * header_size) return;
    if ((try source.readValue(Header, header_size)).kind != .execution_header) return;
    const message = "expected an era file of the beacon chain, got one of execution blocks (era1).";
    return fail(error.NotAnEraFile, message, .{});
}

/// What an index promises.
const Record = struct {
    kind: Header.Kind,
    slot: u64,
    position: u64,
    end_max: u64,

    fn ofState(state: index.StateIndex) Record {
        return .{
            .kind = .state,
            .slot = state.slot,
            .position = state.state_position,
            .end_max = state.position,
        };
    }

    fn load(record: Record, gpa: Allocator, source: Source, limits: Limits) Error!*Buffer {
        const size = try record.readSize(source, limits.size_max);
        const start = record.position + header_size;
        const buffer = inflate(gpa, source, start, size, limits) catch |cause| {
            return record.locate(cause);
        };
        errdefer buffer.release();
        const slot = record.slotIn(buffer.bytes) orelse {
            return record.damaged("it ends after {d} bytes", .{buffer.bytes.len});
        };
        return if (slot == record.slot) buffer else record.damaged("it is of slot {d}", .{slot});
    }

    fn readSize(record: Record, source: Source, size_max: u64) Error!usize {
        const header = try source.readValue(Header, record.position);
        if (header.kind != record.kind) {
            const kind = @byteSwap(@intFromEnum(header.kind));
            return record.damaged("the record there is of type 0x{x:0>4}", .{kind});
        }
        const room = record.end_max - record.position - header_size;
        if (header.size > room) {
            const sizes = .{ grouped(header.size), grouped(room) };
            return record.damaged("its length is {f}, where 0 to {f} would fit", sizes);
        }
        if (header.size <= size_max) return header.size;
        const message = "expected at most {d} bytes, but the {t} of slot {d} has {d}.";
        return fail(error.TooLarge, message, .{ size_max, record.kind, record.slot, header.size });
    }

    /// In every fork, a state's slot follows its genesis time and root, and a signed block's
    /// follows an offset and the signature.
    fn slotIn(record: Record, bytes: []const u8) ?u64 {
        const position: usize = if (record.kind == .state) 8 + 32 else 4 + 96;
        if (bytes.len < position + 8) return null;
        return std.mem.readInt(u64, bytes[position..][0..8], .little);
    }

    fn damaged(record: Record, comptime why: []const u8, arguments: anytype) error{CorruptEra} {
        const message = "the era file is damaged: its index has the {t} of slot {d} at byte " ++
            "{f}, but " ++ why ++ ".";
        const promise = .{ record.kind, record.slot, grouped(record.position) };
        return fail(error.CorruptEra, message, promise ++ arguments);
    }

    /// The decoder counts bytes from the record's data, so its message must say where that is.
    fn locate(record: Record, cause: Error) Error {
        var storage: [system.diagnostic.message_size_max]u8 = undefined;
        const message = system.diagnostic.take(cause) orelse return cause;
        const reason = storage[0..message.len];
        @memcpy(reason, message);
        const format = "in the {t} of slot {d}, which starts at byte {f}: {s}";
        const start = grouped(record.position + header_size);
        return switch (cause) {
            inline else => |each| fail(each, format, .{ record.kind, record.slot, start, reason }),
        };
    }
};

fn inflate(gpa: Allocator, source: Source, start: u64, size: usize, limits: Limits) Error!*Buffer {
    if (source.origin == .memory) {
        const bytes = source.origin.memory[start..][0..size];
        return snappy_framed.decode(gpa, bytes, limits.size_max, limits.threads);
    }
    const compressed = try source.copy(gpa, start, size, limits.threads);
    defer compressed.release();
    return snappy_framed.decode(gpa, compressed.bytes, limits.size_max, limits.threads);
}

const testing = std.testing;

/// One group: the block of slot 1 after an empty slot, and the state of slot 2. The chunks are
/// stored, and their checksums are of 100 and of 40 zero bytes followed by the slot.
const sample = "e2\x00\x00\x00\x00\x00\x00" ++
    "\x01\x00\x7e\x00\x00\x00\x00\x00\xff\x06\x00\x00sNaPpY\x01\x70\x00\x00\x4e\xf5\x04\xc0" ++
    "\x00" ** 100 ++ word(1) ++
    "\x02\x00\x42\x00\x00\x00\x00\x00\xff\x06\x00\x00sNaPpY\x01\x34\x00\x00\xc1\x60\x72\x24" ++
    "\x00" ** 40 ++ word(2) ++
    "i2\x20\x00\x00\x00\x00\x00" ++ word(0) ++ word(0) ++ word(8 - 216) ++ word(2) ++
    "i2\x18\x00\x00\x00\x00\x00" ++ word(2) ++ word(142 - 256) ++ word(1);

fn word(comptime value: i64) *const [8]u8 {
    return comptime &std.mem.toBytes(value);
}

fn readSample(gpa: Allocator, source: Source) !void {
    var archive: Archive = try .init(gpa, source);
    defer archive.deinit(gpa);
    try testing.expectEqual(2, archive.groups.items.len);
    try testing.expectEqual(null, try archive.loadBlock(gpa, 0));
    const block = (try archive.loadBlock(gpa, 1)).?;
    defer block.release();
    try testing.expectEqualStrings("\x00" ** 100 ++ comptime word(1), block.bytes);
    const state = try loadState(gpa, source, 2, .{ .size_max = 66, .threads = 1 });
    defer state.release();
    try testing.expectEqualStrings("\x00" ** 40 ++ comptime word(2), state.bytes);
}

test "era: two groups, in memory and in a file, with any allocation failing" {
    var scratch: @import("../system/test_scratch.zig") = .init();
    defer scratch.deinit();
    const file = (try Source.open(try scratch.write("two.era", sample ++ sample))).?;
    defer file.close();
    for ([_]Source{ file, .of(sample ++ sample) }) |source| {
        try testing.checkAllAllocationFailures(testing.allocator, readSample, .{source});
    }
}
