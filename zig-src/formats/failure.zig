//! The ways in which compressed input is refused, worded alike for every encoding.

const fail = @import("../system/system.zig").diagnostic.fail;

pub const Error = error{ OutOfMemory, TooLarge, Truncated, CorruptCompression, ChecksumMismatch };

pub fn truncated(encoding: []const u8, size: usize, place: []const u8) error{Truncated} {
    return fail(
        error.Truncated,
        "the {s} data ends at byte {d}, in the middle of {s}. The download may be incomplete.",
        .{ encoding, size, place },
    );
}

pub fn corrupt(encoding: []const u8, position: usize, why: []const u8) error{CorruptCompression} {
    return fail(
        error.CorruptCompression,
        "the {s} data is damaged near byte {d}: {s}.",
        .{ encoding, position, why },
    );
}

/// For input that says one thing when it is measured and another when it is decoded.
pub fn changed(encoding: []const u8) error{CorruptCompression} {
    return fail(error.CorruptCompression, "the {s} data changed while it was read.", .{encoding});
}

pub fn tooLarge(encoding: []const u8, size_max: u64) error{TooLarge} {
    return fail(
        error.TooLarge,
        "the {s} data inflates past the limit of {d} bytes.",
        .{ encoding, size_max },
    );
}

pub fn verifyChecksum(
    encoding: []const u8,
    position: usize,
    stored: u32,
    computed: u32,
) error{ChecksumMismatch}!void {
    if (stored != computed) return fail(
        error.ChecksumMismatch,
        "the {s} data is damaged: the checksum at byte {d} is 0x{x:0>8}, " ++
            "but the bytes that it covers give 0x{x:0>8}.",
        .{ encoding, position, stored, computed },
    );
}
