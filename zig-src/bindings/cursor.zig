//! The native half of `defineCursor`. Values and the scope cross as text; see cursor/frames.zig.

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
/// Kept between calls, since an arena for each would cost as much as parsing does.
scratch: []u8 = &.{},

/// A rare long value must not hold memory for as long as its definition lives.
const scratch_size_max = 128 * 1024;

pub const properties = .{
    makeNapiPropertyDescriptor(CursorCodec, .constructor, "init"),
    makeNapiPropertyDescriptor(CursorCodec, .bound_method, "setScope"),
    makeNapiPropertyDescriptor(CursorCodec, .bound_method, "encode"),
    makeNapiPropertyDescriptor(CursorCodec, .bound_method, "decode"),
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
    std.heap.c_allocator.free(self.scratch);
}

pub fn setScope(self: *CursorCodec, scope: String) void {
    self.codec.setScope(scope.bytes);
}

pub fn encode(self: *CursorCodec, arena: Allocator, frames: String, now_ms: u53) !String {
    var room = try self.roomFor(arena, frames);
    const values = try core.frames.split(room.allocator(), frames.bytes, self.codec.keys.len);
    return .{ .bytes = try self.codec.encode(room.allocator(), values, now_ms) };
}

pub fn decode(self: *CursorCodec, arena: Allocator, token: String, now_ms: u53) !String {
    var room = try self.roomFor(arena, token);
    const values = try self.codec.decode(room.allocator(), token.bytes, now_ms);
    return .{ .bytes = try core.frames.join(room.allocator(), values) };
}

/// Decoding needs most: 3/4 of the token twice over, then twice that again as text and as frames.
fn roomFor(self: *CursorCodec, arena: Allocator, input: String) !std.heap.FixedBufferAllocator {
    const size = 5 * input.bytes.len + 256 * (self.codec.keys.len + 1);
    if (size > scratch_size_max) return .init(try arena.alloc(u8, size));
    if (size > self.scratch.len) {
        self.scratch = try std.heap.c_allocator.realloc(self.scratch, size);
    }
    return .init(self.scratch);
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
