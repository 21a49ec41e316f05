//! The two 32-bit checksums that compressed files carry, sixteen bytes a step. The standard
//! library's takes one byte a step, and would be slower than the decoding that it checks.

const std = @import("std");

/// CRC-32 of RFC 1952, for gzip.
pub const ieee = Crc(0xedb88320).checksum;

/// CRC-32C of RFC 3720, for framed snappy.
pub const castagnoli = Crc(0x82f63b78).checksum;

fn Crc(comptime reflected_polynomial: u32) type {
    return struct {
        const step = 16;

        /// `tables[n][byte]` is the remainder of `byte` followed by `n` zero bytes.
        const tables: [step][256]u32 = tables: {
            @setEvalBranchQuota(20_000);
            var rows: [step][256]u32 = undefined;
            for (&rows[0], 0..) |*entry, byte| {
                entry.* = byte;
                for (0..8) |_| entry.* = (entry.* >> 1) ^ (entry.* & 1) * reflected_polynomial;
            }
            for (1..step) |row| {
                for (&rows[row], rows[row - 1]) |*entry, shorter| {
                    entry.* = (shorter >> 8) ^ rows[0][shorter & 0xff];
                }
            }
            break :tables rows;
        };

        fn checksum(bytes: []const u8) u32 {
            var remainder: u32 = 0xffffffff;
            var rest = bytes;
            while (rest.len >= step) : (rest = rest[step..]) {
                const head = std.mem.readInt(u32, rest[0..4], .little) ^ remainder;
                // These come first because they need not wait for the step before.
                remainder = 0;
                inline for (4..step) |index| remainder ^= tables[step - 1 - index][rest[index]];
                inline for (0..4) |index| {
                    remainder ^= tables[step - 1 - index][(head >> 8 * index) & 0xff];
                }
            }
            for (rest) |byte| remainder = (remainder >> 8) ^ tables[0][(remainder ^ byte) & 0xff];
            return ~remainder;
        }
    };
}

test "checksums of every length up to 100 agree with the standard library" {
    var bytes: [100]u8 = undefined;
    var generator: std.Random.DefaultPrng = .init(1);
    generator.fill(&bytes);
    for (0..bytes.len + 1) |size| {
        const part = bytes[0..size];
        try std.testing.expectEqual(std.hash.Crc32.hash(part), ieee(part));
        try std.testing.expectEqual(std.hash.crc.Crc32Iscsi.hash(part), castagnoli(part));
    }
}
