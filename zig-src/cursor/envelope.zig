//! A token's outside: its header, then its content under a checksum or a seal, as base64url.
//!
//! The seal is XChaCha20-Poly1305. It needs no AES instructions, which the baseline CPU lacks, and
//! its 192-bit nonces can be drawn at random for as long as a secret lives.

const std = @import("std");
const random = @import("../system/random.zig");
const fail = @import("../system/diagnostic.zig").fail;
const base64url = @import("base64url.zig");
const wire = @import("wire.zig");
const Aead = std.crypto.aead.chacha_poly.XChaCha20Poly1305;
const Allocator = std.mem.Allocator;

pub const Secret = [Aead.key_length]u8;

const header_size_max = 1 + wire.varint_size_max;
const checksum_size = 4;
const seal_size = Aead.nonce_length + Aead.tag_length;

const Format = packed struct(u8) {
    sealed: bool,
    version: u3 = 1,
    /// Tells most text that is no token from a token of another version.
    mark: u4 = 0xc,
};

/// Seals with the first of `secrets`, if there is one.
pub fn wrap(arena: Allocator, secrets: []const Secret, content: []const u8) ![]const u8 {
    var writer: wire.Writer = .{
        .room = try arena.alloc(u8, header_size_max + seal_size + content.len),
    };
    writer.byte(@bitCast(Format{ .sealed = secrets.len > 0 }));
    writer.varint(content.len);
    if (secrets.len > 0) {
        try seal(&writer, secrets[0], content);
    } else {
        writer.bytes(content);
        writer.bytes(&checksum(writer.written()));
    }
    return base64url.encode(arena, writer.written());
}

/// The content of a token that is whole and, if there are `secrets`, sealed with one of them.
pub fn unwrap(arena: Allocator, secrets: []const Secret, token: []const u8) ![]const u8 {
    const bytes = try base64url.decode(arena, token) orelse
        return malformed("it is cut, or is not base64url without padding");
    const sealed = try readFormat(bytes);
    var reader: wire.Reader = .{ .rest = bytes[1..] };
    const size: u64 = reader.varint(u32) catch return malformed("it is cut, or has no length");
    const body_size = size + @as(u64, if (sealed) seal_size else checksum_size);
    if (reader.rest.len < body_size) return malformed("it is cut short");
    if (reader.rest.len > body_size) return malformed("something follows its end");
    if (sealed) return open(arena, secrets, bytes[0 .. bytes.len - reader.rest.len], reader.rest);

    if (secrets.len > 0) return fail(error.CursorInvalid, "expected a sealed cursor.", .{});
    const end = bytes.len - checksum_size;
    if (std.mem.eql(u8, &checksum(bytes[0..end]), bytes[end..])) return reader.rest[0..size];
    return fail(error.CursorInvalid, "the cursor was altered.", .{});
}

pub fn malformed(reason: []const u8) error{CursorMalformed} {
    return fail(error.CursorMalformed, "the cursor is malformed: {s}.", .{reason});
}

/// Whether the token is sealed.
fn readFormat(bytes: []const u8) !bool {
    if (bytes.len == 0) return malformed("it is empty; leave it out to get the first page");
    const got: Format = @bitCast(bytes[0]);
    const expected: Format = .{ .sealed = got.sealed };
    if (got.mark != expected.mark) return malformed("it does not begin as a cursor does");
    if (got.version == expected.version) return got.sealed;
    const format = "expected a cursor of version {d}, got version {d}.";
    return fail(error.CursorVersion, format, .{ expected.version, got.version });
}

/// A CRC, unlike a hash cut short, is sure to notice any one changed character.
fn checksum(bytes: []const u8) [checksum_size]u8 {
    return std.mem.toBytes(std.mem.nativeToLittle(u32, std.hash.Crc32.hash(bytes)));
}

fn seal(writer: *wire.Writer, secret: Secret, content: []const u8) !void {
    const header = writer.written();
    const nonce = try nonces.next();
    writer.bytes(&nonce);
    const ciphertext = writer.reserve(content.len);
    const tag = writer.reserve(Aead.tag_length)[0..Aead.tag_length];
    Aead.encrypt(ciphertext, tag, content, header, nonce, secret);
}

fn open(arena: Allocator, secrets: []const Secret, header: []const u8, body: []const u8) ![]u8 {
    const content = try arena.alloc(u8, body.len - seal_size);
    const nonce = body[0..Aead.nonce_length].*;
    const ciphertext = body[nonce.len..][0..content.len];
    const tag = body[nonce.len + content.len ..][0..Aead.tag_length].*;
    for (secrets) |secret| {
        Aead.decrypt(content, ciphertext, tag, header, nonce, secret) catch continue;
        return content;
    }
    return fail(error.CursorInvalid, "the cursor was altered, or has an unknown secret.", .{});
}

/// A system call costs more than a seal, so each one fetches many nonces.
threadlocal var nonces: struct {
    stock: [64][Aead.nonce_length]u8 = undefined,
    count: usize = 0,

    fn next(self: *@This()) ![Aead.nonce_length]u8 {
        if (self.count == 0) {
            try random.fill(std.mem.asBytes(&self.stock));
            self.count = self.stock.len;
        }
        self.count -= 1;
        return self.stock[self.count];
    }
} = .{};
