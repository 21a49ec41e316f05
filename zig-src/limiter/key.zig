//! A key as the table knows it: 128 bits of SipHash-1-3 under a secret of its policy, which comes
//! from the table's own. Import this file as `Key`.

const layout = @import("layout.zig");
const siphash = @import("siphash.zig");
const Policy = @import("policy.zig");
const Key = @This();

policy: *const Policy,
tag: u64,
/// Chooses the two buckets.
place: u64,

/// Keys of different kinds differ, even where their bytes agree.
pub const Kind = enum(u2) { string, bigint, bytes };

pub inline fn of(policy: *const Policy, digest: u128) Key {
    const tag: u64 = @truncate(digest);
    return .{ .policy = policy, .tag = @max(1, tag), .place = @truncate(digest >> 64) };
}

pub inline fn hash(secret: layout.Secret, kind: Kind, bytes: []const u8) u128 {
    return siphash.hash(.{ secret[0] ^ @intFromEnum(kind), secret[1] }, bytes);
}

pub inline fn hint(key: Key) u8 {
    return @max(1, @as(u8, @truncate(key.tag)));
}

/// The first slot of the cache line that the key prefers, in either bucket.
pub inline fn home(key: Key) u4 {
    return @truncate(key.tag >> 8 << 1);
}

pub inline fn owns(key: Key, owner: layout.Owner) bool {
    return owner.tag == key.tag and owner.policy == key.policy.index;
}
