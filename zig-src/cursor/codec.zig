//! A token's content: what it is bound to, when it expires, and its values. Import this file as
//! `Codec`.

const std = @import("std");
const fail = @import("../system/diagnostic.zig").fail;
const envelope = @import("envelope.zig");
const wire = @import("wire.zig");
const growth_max = @import("key.zig").growth_max;
const Key = @import("key.zig").Key;
const Allocator = std.mem.Allocator;
const Hash = std.crypto.hash.blake2.Blake2b512;
const Codec = @This();

keys: []const Key,
/// From `digestLayout`.
layout: [32]u8,
/// The first seals and all of them open. With none, tokens are not sealed.
secrets: []const envelope.Secret = &.{},
lifetime_ms: ?u53 = null,
/// From `setScope`, which must come before the first token.
binding: [16]u8 = @splat(0),

/// Each key's value as text, in the order of `keys`.
pub const Values = []const ?[]const u8;

const never = 0;

/// `description` states all about the keys that decides the order of rows.
pub fn digestLayout(description: []const u8) [32]u8 {
    var digest: [Hash.digest_length]u8 = undefined;
    Hash.hash(description, &digest, .{});
    return digest[0..32].*;
}

/// A request decodes and encodes in one scope, which is thus hashed once.
pub fn setScope(codec: *Codec, scope: []const u8) void {
    var hash: Hash = .init(.{});
    hash.update(&codec.layout);
    hash.update(scope);
    var digest: [Hash.digest_length]u8 = undefined;
    hash.final(&digest);
    codec.binding = digest[0..codec.binding.len].*;
}

pub fn encode(codec: *const Codec, arena: Allocator, values: Values, now_ms: u53) ![]const u8 {
    if (values.len != codec.keys.len) {
        const format = "expected {d} values, got {d}.";
        return fail(error.InvalidKeyValue, format, .{ codec.keys.len, values.len });
    }
    var size_max = codec.bindingSize() + wire.varint_size_max;
    for (values) |value| size_max += growth_max + if (value) |text| text.len else 0;
    var writer: wire.Writer = .{ .room = try arena.alloc(u8, size_max) };
    writer.bytes(codec.binding[0..codec.bindingSize()]);
    if (codec.secrets.len > 0) {
        writer.varint(if (codec.lifetime_ms) |lifetime| @as(u64, now_ms) + lifetime else never);
    }
    for (codec.keys, values) |key, value| try key.pack(&writer, value);
    return envelope.wrap(arena, codec.secrets, writer.written());
}

pub fn decode(codec: *const Codec, arena: Allocator, token: []const u8, now_ms: u53) !Values {
    const content = try envelope.unwrap(arena, codec.secrets, token);
    return codec.read(arena, content, now_ms) catch |failure| switch (failure) {
        error.Invalid => envelope.malformed("it does not hold a value for each key"),
        else => |other| other,
    };
}

fn read(codec: *const Codec, arena: Allocator, content: []const u8, now_ms: u53) !Values {
    var reader: wire.Reader = .{ .rest = content };
    const binding = try reader.bytes(codec.bindingSize());
    if (!std.mem.eql(u8, binding, codec.binding[0..binding.len])) {
        return fail(error.CursorMismatch, "the cursor is for another sort order or scope.", .{});
    }
    if (codec.secrets.len > 0) try codec.checkExpiry(try reader.varint(u64), now_ms);
    const size_max = 2 * reader.rest.len + codec.keys.len * growth_max;
    var writer: wire.Writer = .{ .room = try arena.alloc(u8, size_max) };
    const values = try arena.alloc(?[]const u8, codec.keys.len);
    for (codec.keys, values) |key, *value| value.* = try key.unpack(&reader, &writer);
    return if (reader.rest.len == 0) values else error.Invalid;
}

/// A token from before `lifetime_ms` was set would otherwise be good for ever.
fn checkExpiry(codec: *const Codec, expiry_ms: u64, now_ms: u53) !void {
    if (if (expiry_ms == never) codec.lifetime_ms == null else now_ms < expiry_ms) return;
    return fail(error.CursorExpired, "the cursor has expired; start from the first page.", .{});
}

/// An unsealed binding guards against mistakes only, since anyone can compute another.
fn bindingSize(codec: *const Codec) usize {
    return if (codec.secrets.len > 0) 16 else 8;
}
