//! Sixteen bytes that processes share, read whole and changed only by compare-and-swap.

const std = @import("std");
const builtin = @import("builtin");

/// A private table belongs to one thread, and spares itself the locked instructions.
pub const Sharing = enum { private, shared };

/// Tests set this to stop a participant before each of its reads and writes.
pub threadlocal var before_step: if (builtin.is_test) ?*const fn () void else ?noreturn = null;

pub inline fn step() void {
    if (!builtin.is_test) return;
    if (before_step) |pause| pause();
}

pub fn Word(comptime T: type) type {
    return extern struct {
        halves: [2]u64 align(16),

        const Self = @This();

        /// Baseline x86 has no 16-byte load but a locked write, so this reads one half on both
        /// sides of the other.
        pub inline fn load(word: *const Self) T {
            while (true) {
                const low = word.peekLow();
                step();
                const high = @atomicLoad(u64, &word.halves[1], .seq_cst);
                if (word.peekLow() == low) return @bitCast(@as(u128, high) << 64 | low);
            }
        }

        pub inline fn peekLow(word: *const Self) u64 {
            return @atomicLoad(u64, &word.halves[0], .seq_cst);
        }

        /// False, with nothing changed, if the word is no longer `old`.
        pub inline fn swap(word: *Self, sharing: Sharing, old: T, new: T) bool {
            step();
            const whole: *u128 = @ptrCast(word);
            if (sharing == .shared) {
                const from: u128 = @bitCast(old);
                return @cmpxchgStrong(u128, whole, from, @bitCast(new), .seq_cst, .seq_cst) == null;
            }
            whole.* = @bitCast(new);
            return true;
        }
    };
}

test "limiter: a swap fails if either half differs" {
    var word: Word(u128) = .{ .halves = .{ 1, 2 } };
    try std.testing.expect(!word.swap(.shared, 2 << 64 | 9, 0));
    try std.testing.expect(!word.swap(.shared, 9 << 64 | 1, 0));
    try std.testing.expect(word.swap(.shared, 2 << 64 | 1, 4 << 64 | 3));
    try std.testing.expectEqual(4 << 64 | 3, word.load());
}
