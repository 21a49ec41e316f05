//! Anyone can make an unsealed token with a right checksum, so what lies under it is fuzzed.

const std = @import("std");
const Codec = @import("codec.zig");
const Key = @import("key.zig").Key;
const envelope = @import("envelope.zig");

test "cursor: forged values are refused, or are exactly what encode would write" {
    var arena_state: std.heap.ArenaAllocator = .init(std.testing.allocator);
    defer arena_state.deinit();
    const arena = arena_state.allocator();
    var generator: std.Random.DefaultPrng = .init(1);
    for (std.enums.values(Key.Type)) |key_type| {
        const keys = [_]Key{.{ .name = "key", .type = key_type, .nullable = true }};
        const codec: Codec = .{ .keys = &keys, .layout = @splat(7) };
        const genuine = try envelope.unwrap(arena, &.{}, try codec.encode(arena, &.{null}, 0));
        var accepted: usize = 0;
        for (0..10_000) |_| {
            const token = try forge(arena, genuine[0 .. genuine.len - 1], generator.random());
            const values = codec.decode(arena, token, 0) catch |failure| {
                try std.testing.expectEqual(error.CursorMalformed, failure);
                continue;
            };
            try std.testing.expectEqualStrings(token, try codec.encode(arena, values, 0));
            accepted += 1;
        }
        try std.testing.expect(accepted > 0);
    }
}

/// A value that is not null, of bytes that favour the edges of varints, lengths and digits.
fn forge(arena: std.mem.Allocator, binding: []const u8, random: std.Random) ![]const u8 {
    const edges = "\x00\x01\x01\x027\x7f\x80\xff\xff";
    const value = try arena.alloc(u8, random.uintAtMost(usize, 21));
    const is_varint = random.boolean();
    for (value, 1..) |*byte, count| {
        const edge = edges[random.uintLessThan(usize, edges.len)];
        byte.* = if (random.boolean()) edge else random.int(u8);
        if (is_varint and count < value.len) byte.* |= 0x80;
    }
    return envelope.wrap(arena, &.{}, try std.mem.concat(arena, u8, &.{ binding, "\x01", value }));
}
