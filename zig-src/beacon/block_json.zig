//! Blocks in the Beacon API's JSON, as people save it: in the API's envelope or not, alone, in an
//! array or a line each, and in UTF-8 or UTF-16.

const std = @import("std");
const Allocator = std.mem.Allocator;
const ssz = @import("../ssz/ssz.zig");
const Text = ssz.json.Text;
const system = @import("../system/system.zig");
const Buffer = system.Buffer;
const fail = system.diagnostic.fail;
const Block = @import("block.zig").Block;
const BlockSchema = @import("block_schema.zig").BlockSchema;
const Claims = @import("detect.zig").Claims;
const Fork = @import("fork.zig").Fork;
const impostor = @import("impostor.zig");
const Preset = @import("preset.zig").Preset;

/// A slot, or the size that starts snappy, may look like a bracket or a mark, so more must be text.
pub fn recognises(bytes: []const u8) bool {
    const endian = wideEndian(bytes);
    var rest = bytes[if (endian != null) 2 else markSize(bytes)..@min(bytes.len, 4096)];
    const unit_size: usize = if (endian != null) 2 else 1;
    var count: usize = 0;
    while (rest.len >= unit_size and count < 16) : (rest = rest[unit_size..]) {
        const unit = std.mem.readVarInt(u16, rest[0..unit_size], endian orelse .little);
        const letter = std.math.cast(u8, unit) orelse return false;
        if (std.ascii.isWhitespace(letter)) continue;
        if (!std.ascii.isPrint(letter)) return false;
        if (count == 0 and letter != '{' and letter != '[') return false;
        count += 1;
    }
    return count > 0;
}

fn markSize(bytes: []const u8) usize {
    return if (std.mem.startsWith(u8, bytes, "\xef\xbb\xbf")) 3 else 0;
}

fn wideEndian(bytes: []const u8) ?std.builtin.Endian {
    if (std.mem.startsWith(u8, bytes, "\xff\xfe")) return .little;
    return if (std.mem.startsWith(u8, bytes, "\xfe\xff")) .big else null;
}

/// Where a block lies in a text.
pub const Entry = struct {
    /// With its signature, if it has one.
    whole: Text,
    message: Text,
    fork: ?Fork,
    slot: u64,

    pub fn read(entry: Entry, gpa: Allocator, given: Claims) !Block {
        var claims = given;
        claims.fork = given.fork orelse entry.fork;
        if (entry.fork != null and claims.fork != entry.fork) {
            const message = "expected a block of the {t} fork, but its version is {t}.";
            return fail(error.ForkMismatch, message, .{ claims.fork.?, entry.fork.? });
        }
        var reader: ssz.json.Reader = .{
            .gpa = gpa,
            .subject = "the block",
            .size_max = Block.size_max,
        };
        defer reader.deinit();
        const signed = entry.whole.bytes.ptr != entry.message.bytes.ptr;
        try reader.read(typeOf(entry.message, signed), entry.whole);
        const buffer = try Buffer.create(gpa, reader.output.items.len);
        defer buffer.release();
        @memcpy(buffer.bytes, reader.output.items);
        return .init(buffer, claims);
    }
};

/// The blocks of a text, in its order. Each is checked when it is read.
pub const List = struct {
    text: *Buffer,
    entries: std.ArrayList(Entry) = .empty,

    /// Shares the bytes of `buffer`, which `recognises` took.
    pub fn init(gpa: Allocator, buffer: *Buffer) !List {
        var list: List = .{ .text = try narrow(gpa, buffer) };
        errdefer list.deinit(gpa);
        const bytes = list.text.bytes;
        var documents: ssz.json.Documents = .{ .bytes = bytes, .position = markSize(bytes) };
        while (try documents.next()) |document| {
            const data = document.find("data") orelse document;
            if (data.isArray()) {
                const fork = try forkOf(document);
                var items = data.items();
                while (items.next()) |item| try list.add(gpa, item, fork);
            } else try list.add(gpa, document, null);
        }
        return list;
    }

    pub fn deinit(list: *List, gpa: Allocator) void {
        list.entries.deinit(gpa);
        list.text.release();
    }

    /// The smallest block has 700 bytes of JSON, so a file within its limit holds fewer.
    const count_max = 1 << 20;

    fn add(list: *List, gpa: Allocator, answer: Text, outer_fork: ?Fork) !void {
        if (list.entries.items.len == count_max) {
            return fail(error.TooLarge, "expected at most {d} blocks, got more.", .{count_max});
        }
        const data = answer.find("data") orelse answer;
        // From Deneb on, a block that is produced or published comes with its blobs.
        const whole = data.find("block") orelse data.find("signed_block") orelse data;
        const message = whole.find("message") orelse whole;
        const slot = slotOf(message) orelse return failOther(answer, data);
        const fork = try forkOf(answer) orelse outer_fork;
        const entry: Entry = .{ .whole = whole, .message = message, .fork = fork, .slot = slot };
        try list.entries.append(gpa, entry);
    }
};

/// A byte for each unit of UTF-16. Nothing beyond ASCII has a meaning in a block.
fn narrow(gpa: Allocator, buffer: *Buffer) Allocator.Error!*Buffer {
    const endian = wideEndian(buffer.bytes) orelse return buffer.retain();
    const text = try Buffer.create(gpa, buffer.bytes.len / 2 - 1);
    for (text.bytes, 1..) |*byte, index| {
        const unit = std.mem.readInt(u16, buffer.bytes[2 * index ..][0..2], endian);
        byte.* = if (unit < 0x80) @intCast(unit) else '?';
    }
    return text;
}

/// Null for what is no block. A slot that is no number is left for the reader to name.
fn slotOf(message: Text) ?u64 {
    const slot = if (message.find("body") != null)
        message.find("slot")
    else
        (message.find("payload") orelse return null).find("slot_number");
    return std.fmt.parseInt(u64, (slot orelse return 0).unquoted(), 10) catch 0;
}

fn forkOf(answer: Text) error{UnsupportedFork}!?Fork {
    const version = answer.find("version") orelse return null;
    for (std.enums.values(Fork)) |fork| {
        if (std.ascii.eqlIgnoreCase(version.unquoted(), @tagName(fork))) return fork;
    }
    const message = "expected a version from phase0 to gloas, got {f}. A later fork needs a " ++
        "newer cresset.";
    return fail(error.UnsupportedFork, message, .{version});
}

fn failOther(answer: Text, data: Text) error{NotABlock} {
    if (data.find("genesis_time") != null and data.find("slot") != null) {
        return impostor.failState();
    }
    const signed = data.find("header") orelse data;
    const what = if ((signed.find("message") orelse signed).find("body_root") != null)
        "a block's header, without its body"
    else if (answer.find("code") != null)
        "a server's error"
    else
        "other JSON";
    const message = "expected a beacon block, but got {s}. It starts: {f}";
    return fail(error.NotABlock, message, .{ what, answer });
}

/// Of the earliest fork that has the most of the fields given. The reader names any that is amiss.
fn typeOf(message: Text, signed: bool) *const ssz.Type {
    const body = message.find("body") orelse
        return BlockSchema.of(.mainnet, .gloas).typeOf(.envelope, signed).?;
    const blinded = body.find("execution_payload_header") != null;
    const kind: BlockSchema.Kind = if (blinded) .blinded else .full;
    const preset = presetOf(body);
    var scores: std.EnumArray(Fork, usize) = .initFill(0);
    var members = if (body.isObject()) body.items() else message.items();
    // No body has so many fields, and the reader refuses the first that is too many.
    for (0..32) |_| {
        const key = (members.next() orelse break).unquoted();
        _ = members.next();
        for (std.enums.values(Fork)) |fork| {
            const t = BlockSchema.of(preset, fork).typeOf(kind, false) orelse continue;
            for (t.fieldType("body").fields) |field| {
                scores.getPtr(fork).* += @intFromBool(ssz.sameName(field.name, key));
            }
        }
    }
    const best: Fork = @enumFromInt(std.mem.findMax(usize, &scores.values));
    return BlockSchema.of(preset, best).typeOf(kind, signed).?;
}

/// The size of the sync committee tells minimal from the presets that share mainnet's layout.
fn presetOf(body: Text) Preset.Name {
    const aggregate = body.find("sync_aggregate") orelse return .mainnet;
    const bits = aggregate.find("sync_committee_bits") orelse return .mainnet;
    var count = 4 * ((bits.find("uint8_array") orelse bits).unquoted().len -| "0x".len);
    if (bits.isArray()) count = 1 + std.mem.countScalar(u8, bits.bytes, ',');
    return if (count == Preset.of(.minimal).sync_committee_size) .minimal else .mainnet;
}
