//! Gzip: members that follow one another, each a header, a deflate stream and a checksum. RFC 1952.

const std = @import("std");
const Allocator = std.mem.Allocator;
const Buffer = @import("../system/system.zig").Buffer;
const crc = @import("crc.zig");
const failure = @import("failure.zig");
const inflate = @import("inflate.zig");
const outputs = @import("output.zig");

const encoding = "gzip";
const magic = "\x1f\x8b";

/// Input that claims to inflate by more than this is measured first, which is quick for such input.
const trusted_ratio_max = 64;

pub fn recognises(input: []const u8) bool {
    return std.mem.startsWith(u8, input, magic);
}

/// The last four bytes are the size of the last member, modulo 4 GiB, if the file is whole and
/// honest. That is nearly always the size, so it is tried; otherwise a pass that keeps no byte
/// finds the size. Either way the output is never moved.
pub fn decode(gpa: Allocator, input: []const u8, size_max: u64) failure.Error!*Buffer {
    const claim = std.mem.readVarInt(u32, input[input.len -| 4..], .little);
    if (claim <= size_max and claim / trusted_ratio_max <= input.len) {
        if (try decodeExactly(gpa, input, claim)) |buffer| return buffer;
    }
    const size = try readMembers(input, outputs.counting(size_max)) orelse
        return failure.tooLarge(encoding, size_max);
    return try decodeExactly(gpa, input, size) orelse failure.changed(encoding);
}

/// The whole blocks and symbols of the first member that `input` holds and `room` takes.
pub fn decodeStart(input: []const u8, room: []u8) []u8 {
    var reader: Reader = .{ .input = input };
    reader.skipHeader() catch return room[0..0];
    var output = outputs.writing(room);
    inflate.inflate(input, &reader.position, &output) catch {};
    return room[0..output.size];
}

/// Null if the data has another size.
fn decodeExactly(gpa: Allocator, input: []const u8, size: usize) failure.Error!?*Buffer {
    const buffer = try Buffer.create(gpa, size);
    errdefer buffer.release();
    if (try readMembers(input, outputs.writing(buffer.bytes)) == size) return buffer;
    buffer.release();
    return null;
}

/// The decoded size, or null if `empty` has too little room.
fn readMembers(input: []const u8, empty: anytype) failure.Error!?usize {
    var output = empty;
    var reader: Reader = .{ .input = input };
    while (true) {
        try reader.skipHeader();
        var member = output.rest();
        inflate.inflate(input, &reader.position, &member) catch |fault| return switch (fault) {
            error.OutputFull => null,
            error.InputEnded => failure.truncated(encoding, input.len, "a block"),
            else => failure.corrupt(encoding, reader.position, inflate.describe(fault)),
        };
        try reader.checkTrailer(member);
        output.size += member.size;

        // Tape and block devices pad a file with zeros, which gzip itself ignores.
        if (std.mem.allEqual(u8, input[reader.position..], 0)) return output.size;
    }
}

const Flags = packed struct(u8) {
    text: bool,
    header_checksum: bool,
    extra: bool,
    name: bool,
    comment: bool,
    reserved: u3,
};

const Reader = struct {
    input: []const u8,
    position: usize = 0,

    const in_header = "a header";
    const in_trailer = "the closing checksum and size";
    const method_deflate = 8;

    fn skipHeader(reader: *Reader) failure.Error!void {
        const start = reader.position;
        for (magic) |expected| {
            if (try reader.takeInt(u8, in_header) == expected) continue;
            return failure.corrupt(encoding, start, "what begins there is not gzip");
        }
        const fixed = try reader.take(8, in_header);
        const flags: Flags = @bitCast(fixed[1]);
        if (fixed[0] != method_deflate or flags.reserved != 0) {
            return failure.corrupt(encoding, start, "the header has an unknown method or flag");
        }
        if (flags.extra) _ = try reader.take(try reader.takeInt(u16, in_header), in_header);
        if (flags.name) try reader.skipString();
        if (flags.comment) try reader.skipString();
        if (flags.header_checksum) {
            const end = reader.position;
            const computed = crc.ieee(reader.input[start..end]) & 0xffff;
            try failure.verifyChecksum(encoding, end, try reader.takeInt(u16, in_header), computed);
        }
    }

    fn checkTrailer(reader: *Reader, member: anytype) failure.Error!void {
        const start = reader.position;
        const checksum = try reader.takeInt(u32, in_trailer);
        const size = try reader.takeInt(u32, in_trailer);
        if (@TypeOf(member) == outputs.Output(.write)) {
            const computed = crc.ieee(member.start[0..member.size]);
            try failure.verifyChecksum(encoding, start, checksum, computed);
        }
        if (size != @as(u32, @truncate(member.size))) {
            return failure.corrupt(encoding, start + 4, "the size stated there is not the data's");
        }
    }

    fn skipString(reader: *Reader) failure.Error!void {
        while (try reader.takeInt(u8, in_header) != 0) {}
    }

    fn takeInt(reader: *Reader, comptime Int: type, place: []const u8) failure.Error!Int {
        return std.mem.readVarInt(Int, try reader.take(@sizeOf(Int), place), .little);
    }

    fn take(reader: *Reader, size: usize, place: []const u8) failure.Error![]const u8 {
        const rest = reader.input[reader.position..];
        if (rest.len < size) return failure.truncated(encoding, reader.input.len, place);
        reader.position += size;
        return rest[0..size];
    }
};

const testing = std.testing;

const plain_header = magic ++ "\x08\x00\x00\x00\x00\x00\x00\x03";

/// A stored block of the digits whose CRC-32, 0xcbf43926, is the algorithm's check value.
const digits_body = "\x01\x09\x00\xf6\xff123456789" ++ "\x26\x39\xf4\xcb\x09\x00\x00\x00";
const digits = plain_header ++ digits_body;

fn expectDecoded(expected: []const u8, input: []const u8) !void {
    const buffer = try decode(testing.allocator, input, expected.len);
    defer buffer.release();
    try testing.expectEqualStrings(expected, buffer.bytes);
}

test "gzip: several members, an empty one, and padding" {
    const empty = plain_header ++ "\x03\x00" ++ "\x00" ** 8;
    try expectDecoded("", empty);
    try expectDecoded("123456789" ** 2, digits ++ digits);
    try expectDecoded("123456789", digits ++ empty);
    inline for (.{ 1, 512 }) |size| try expectDecoded("123456789", digits ++ "\x00" ** size);
}

test "gzip: a header with every optional field, cut at each byte" {
    const header = magic ++ "\x08\x1f\x00\x00\x00\x00\x00\x03\x02\x00x\x00state.ssz\x00note\x00";
    var input = (header ++ "??" ++ digits_body).*;
    const checksum: u16 = @truncate(std.hash.Crc32.hash(header));
    std.mem.writeInt(u16, input[header.len..][0..2], checksum, .little);
    try expectDecoded("123456789", &input);
    for (0..input.len) |size| {
        try testing.expectError(error.Truncated, decode(testing.allocator, input[0..size], 99));
    }
    input[4] = 1;
    try testing.expectError(error.ChecksumMismatch, decode(testing.allocator, &input, 99));
}

test "gzip: a false size, checksum or method, text at the end, and a reference across members" {
    inline for (.{
        .{ error.CorruptCompression, digits[0 .. digits.len - 4] ++ "\x08\x00\x00\x00" },
        .{ error.CorruptCompression, digits[0 .. digits.len - 4] ++ "\xff\xff\xff\xff" },
        .{ error.ChecksumMismatch, digits[0 .. digits.len - 5] ++ "\x00\x09\x00\x00\x00" },
        .{ error.CorruptCompression, magic ++ "\x07" ++ digits[3..] },
        .{ error.CorruptCompression, digits ++ "\n" },
        .{ error.CorruptCompression, digits ++ plain_header ++ "\x03\x02\x00" },
    }) |case| try testing.expectError(case[0], decode(testing.allocator, case[1], 99));
}
