//! The constants and functions of SHA-256 (FIPS 180-4, https://doi.org/10.6028/NIST.FIPS.180-4),
//! over a word or a vector of words.

const std = @import("std");

pub const Block = [64]u8;
pub const Digest = [32]u8;
pub const State = [8]u32;

/// What a kernel's input block holds.
pub const Message = enum {
    /// 64 bytes of message, so a second block follows that holds only padding.
    pair,
    /// A short message and its padding.
    padded,
};

pub const initial_state: State = .{
    0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
};

pub const round_constants: [64]u32 align(16) = .{
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
};

/// Every pair ends in the same padding block, so its schedule is known, round constants added.
pub const padding_schedule: [64]u32 align(16) = schedule: {
    @setEvalBranchQuota(10_000);
    var words: [64]u32 = @splat(0);
    words[0] = 0x8000_0000;
    words[15] = 8 * @sizeOf(Block);
    for (16..64) |t| words[t] = nextWord(words[t - 16], words[t - 15], words[t - 7], words[t - 2]);
    for (&words, round_constants) |*word, constant| word.* +%= constant;
    break :schedule words;
};

/// A word of the message schedule, from those 16, 15, 7 and 2 places before it.
pub inline fn nextWord(w16: anytype, w15: anytype, w7: anytype, w2: anytype) @TypeOf(w16) {
    const sigma0 = rotate(w15, 7) ^ rotate(w15, 18) ^ shift(w15, 3);
    const sigma1 = rotate(w2, 17) ^ rotate(w2, 19) ^ shift(w2, 10);
    return w16 +% sigma0 +% w7 +% sigma1;
}

/// One round. `scheduled` is the round's word plus its constant.
pub inline fn round(comptime Word: type, state: *[8]Word, scheduled: Word) void {
    const a, const b, const c, const d, const e, const f, const g, const h = state.*;
    const sum0 = rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22);
    const sum1 = rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25);
    const t1 = h +% scheduled +% choose(e, f, g) +% sum1;
    state.* = .{ t1 +% (sum0 +% majority(a, b, c)), a, b, c, d +% t1, e, f, g };
}

inline fn choose(x: anytype, y: anytype, z: anytype) @TypeOf(x) {
    return z ^ (x & (y ^ z));
}

inline fn majority(x: anytype, y: anytype, z: anytype) @TypeOf(x) {
    if (@TypeOf(x) != @Vector(16, u32)) return y ^ ((x ^ y) & (y ^ z));

    // LLVM finds the other three-input functions by itself, but spends two instructions on this.
    return asm ("vpternlogd $0xe8, %[x], %[y], %[result]"
        : [result] "=v" (-> @Vector(16, u32)),
        : [z] "0" (z),
          [y] "v" (y),
          [x] "v" (x),
    );
}

inline fn rotate(x: anytype, comptime count: comptime_int) @TypeOf(x) {
    return shift(x, count) | if (@TypeOf(x) == u32) x << (32 - count) else x << @splat(32 - count);
}

inline fn shift(x: anytype, comptime count: comptime_int) @TypeOf(x) {
    return if (@TypeOf(x) == u32) x >> count else x >> @splat(count);
}

/// Between the standard's byte order and the CPU's, either way.
pub inline fn bigEndian(words: anytype) @TypeOf(words) {
    return if (std.builtin.Endian.native == .big) words else @byteSwap(words);
}
