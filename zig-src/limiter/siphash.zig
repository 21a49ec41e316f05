//! SipHash-1-3 with 128 bits of output: https://www.aumasson.jp/siphash/siphash.pdf. The standard
//! library's, which the test compares with, copies the last bytes through memory, and for a short
//! key that stall costs as much as the rounds.

const std = @import("std");
const rotl = std.math.rotl;

pub inline fn hash(secret: [2]u64, bytes: []const u8) u128 {
    var state: State = .{
        .v0 = secret[0] ^ 0x736f6d6570736575,
        .v1 = secret[1] ^ 0x646f72616e646f6d ^ 0xee,
        .v2 = secret[0] ^ 0x6c7967656e657261,
        .v3 = secret[1] ^ 0x7465646279746573,
    };
    var rest = bytes;
    while (rest.len >= 8) : (rest = rest[8..]) state.absorb(load(rest[0..8]));
    state.absorb(tail(bytes) | @as(u64, bytes.len) << 56);
    state.v2 ^= 0xee;
    const low = state.squeeze();
    state.v1 ^= 0xdd;
    return @as(u128, state.squeeze()) << 64 | low;
}

/// The bytes after the last whole word.
inline fn tail(bytes: []const u8) u64 {
    if (bytes.len >= 8) {
        const last = load(bytes[bytes.len - 8 ..][0..8]);
        return last >> 8 >> @intCast(56 - 8 * (bytes.len % 8));
    }
    var word: u64 = 0;
    for (bytes, 0..) |byte, index| word |= @as(u64, byte) << @intCast(8 * index);
    return word;
}

inline fn load(bytes: *const [8]u8) u64 {
    return std.mem.readInt(u64, bytes, .little);
}

const State = struct {
    v0: u64,
    v1: u64,
    v2: u64,
    v3: u64,

    inline fn absorb(state: *State, word: u64) void {
        state.v3 ^= word;
        state.round();
        state.v0 ^= word;
    }

    inline fn squeeze(state: *State) u64 {
        inline for (0..3) |_| state.round();
        return state.v0 ^ state.v1 ^ state.v2 ^ state.v3;
    }

    inline fn round(state: *State) void {
        mix(&state.v0, &state.v1, 13);
        mix(&state.v2, &state.v3, 16);
        state.v0 = rotl(u64, state.v0, 32);
        mix(&state.v0, &state.v3, 21);
        mix(&state.v2, &state.v1, 17);
        state.v2 = rotl(u64, state.v2, 32);
    }

    inline fn mix(sum: *u64, rotated: *u64, comptime distance: u6) void {
        sum.* +%= rotated.*;
        rotated.* = rotl(u64, rotated.*, distance) ^ sum.*;
    }
};

test "limiter: every length to 300 hashes as in the standard library" {
    const Standard = std.crypto.auth.siphash.SipHash128(1, 3);
    var bytes: [16 + 300]u8 = undefined;
    var generator: std.Random.DefaultPrng = .init(0);
    for (16..bytes.len + 1) |end| {
        generator.fill(&bytes);
        const expected = Standard.toInt(bytes[16..end], bytes[0..16]);
        try std.testing.expectEqual(expected, hash(@bitCast(bytes[0..16].*), bytes[16..end]));
    }
}
