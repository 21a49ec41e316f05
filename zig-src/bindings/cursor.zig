//! The native half of `defineCursor`. Values and the scope cross as text; see cursor/key.zig.

const std = @import("std");
const core = @import("../cursor/cursor.zig");
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const Allocator = std.mem.Allocator;
const String = napi.String;

const CursorCodec = @This();
pub const class_name = "CursorCodec";

codec: core.Codec,
/// Holds the keys, their names and the secrets.
memory: std.heap.ArenaAllocator,

pub const properties = .{
    makeNapiPropertyDescriptor(CursorCodec, .constructor, "init"),
    makeNapiPropertyDescriptor(CursorCodec, .method, "encode"),
    makeNapiPropertyDescriptor(CursorCodec, .method, "decode"),
    makeNapiPropertyDescriptor(CursorCodec, .function, "formatTime"),
    makeNapiPropertyDescriptor(CursorCodec, .function, "parseTime"),
    makeNapiPropertyDescriptor(CursorCodec, .function, "nextId"),
};

const Options = struct {
    keys: []const struct {
        name: String,
        type: core.Key.Type,
        nullable: bool,
        precision: core.time.Precision = .ns,
    },
    layout: String,
    secrets: []const core.Secret,
    lifetime_ms: ?u53 = null,
};

pub fn init(options: Options) !CursorCodec {
    var memory: std.heap.ArenaAllocator = .init(std.heap.c_allocator);
    errdefer memory.deinit();
    const keys = try memory.allocator().alloc(core.Key, options.keys.len);
    for (keys, options.keys) |*key, given| key.* = .{
        .name = try memory.allocator().dupe(u8, given.name.bytes),
        .type = given.type,
        .nullable = given.nullable,
        .precision = given.precision,
    };
    const codec: core.Codec = .{
        .keys = keys,
        .layout = core.Codec.digestLayout(options.layout.bytes),
        .secrets = try memory.allocator().dupe(core.Secret, options.secrets),
        .lifetime_ms = options.lifetime_ms,
    };
    return .{ .codec = codec, .memory = memory };
}

pub fn deinit(self: *CursorCodec) void {
    for (@constCast(self.codec.secrets)) |*secret| std.crypto.secureZero(u8, secret);
    self.memory.deinit();
}

pub fn encode(
    self: *const CursorCodec,
    arena: Allocator,
    strings: []const ?String,
    scope: String,
    now_ms: u53,
) !String {
    const values = try arena.alloc(?[]const u8, strings.len);
    for (values, strings) |*value, string| value.* = if (string) |text| text.bytes else null;
    return .{ .bytes = try self.codec.encode(arena, values, scope.bytes, now_ms) };
}

pub fn decode(
    self: *const CursorCodec,
    arena: Allocator,
    token: String,
    scope: String,
    now_ms: u53,
) ![]const ?String {
    const values = try self.codec.decode(arena, token.bytes, scope.bytes, now_ms);
    const strings = try arena.alloc(?String, values.len);
    for (strings, values) |*string, value| string.* = if (value) |v| .{ .bytes = v } else null;
    return strings;
}

/// ISO 8601 without a zone, or null for a time past the calendar's ends.
pub fn formatTime(arena: Allocator, nanoseconds: i128) !?String {
    if (!core.time.inRange(nanoseconds)) return null;
    var writer: core.time.Writer = .{ .room = try arena.alloc(u8, core.time.text_size_max) };
    core.time.writeTimestamp(&writer, nanoseconds);
    return .{ .bytes = writer.written() };
}

/// Nanoseconds since 1970, or null for text that is no instant of this precision.
pub fn parseTime(text: String, precision: core.time.Precision) ?i128 {
    return core.time.parseTimestamp(text.bytes, precision, .allowed) catch null;
}

pub fn nextId() !u128 {
    return core.id.next();
}
