//! What is worked out from validators' public keys. A key never changes and a registry only grows,
//! so all states that descend from one share one cache, while they give each index the same key.
//! The cache remembers the keys appended since its first state, and a branch that appends another
//! leaves for a cache of its own.

const std = @import("std");
const Allocator = std.mem.Allocator;
const bls = @import("../bls/bls.zig");
const Pubkey = bls.Pubkey;
const system = @import("../system/system.zig");
const Buffer = system.Buffer;
const KeyPoints = @import("key_points.zig").KeyPoints;

pub const KeyCache = struct {
    gpa: Allocator,
    references: std.atomic.Value(u32) = .init(1),
    /// How many validators its first state had.
    first_count: u64,
    appended_mutex: system.Mutex = .init,
    appended: std.ArrayList(Pubkey) = .empty,
    index: Index = .{},
    points: KeyPoints = .{},

    /// From a key to its validator. `pubkeys.zig` fills and reads it.
    pub const Index = struct {
        /// Held while it is built or extended.
        mutex: system.Mutex = .init,
        table: std.atomic.Value(?*Buffer) = .init(null),
        /// The table holds the validators below this.
        count: std.atomic.Value(u64) = .init(0),
        /// Every table so far, since a reader may still be in one that has been outgrown. Each is
        /// at least twice the last.
        tables: std.ArrayList(*Buffer) = .empty,
    };

    pub fn create(gpa: Allocator, validator_count: u64) Allocator.Error!*KeyCache {
        const cache = try gpa.create(KeyCache);
        cache.* = .{ .gpa = gpa, .first_count = validator_count };
        return cache;
    }

    pub fn retain(cache: *KeyCache) *KeyCache {
        _ = cache.references.fetchAdd(1, .monotonic);
        return cache;
    }

    pub fn release(cache: *KeyCache) void {
        if (cache.references.fetchSub(1, .acq_rel) > 1) return;
        for (cache.index.tables.items) |table| table.release();
        cache.index.tables.deinit(cache.gpa);
        cache.points.deinit();
        cache.appended.deinit(cache.gpa);
        cache.gpa.destroy(cache);
    }

    /// Whether a state whose newest validator is `index`, with `pubkey`, may keep this cache.
    pub fn admit(cache: *KeyCache, index: u64, pubkey: *const Pubkey) Allocator.Error!bool {
        cache.appended_mutex.lock();
        defer cache.appended_mutex.unlock();
        const position = index -% cache.first_count;
        if (position == cache.appended.items.len) try cache.appended.append(cache.gpa, pubkey.*);
        return position < cache.appended.items.len and
            std.mem.eql(u8, &cache.appended.items[position], pubkey);
    }

    pub fn memorySize(cache: *const KeyCache) usize {
        const table = cache.index.table.load(.acquire);
        return cache.points.memorySize() + if (table) |buffer| buffer.bytes.len else 0;
    }
};
