//! What a state's rules work out once an epoch. No block can change any of it, so all states that
//! descend from one within its epoch share one cache, on every branch, and whichever needs an entry
//! first fills it. An epoch transition gives its state a successor, which keeps what still holds.

const std = @import("std");
const Allocator = std.mem.Allocator;
const Buffer = @import("../system/system.zig").Buffer;
const Mutex = @import("../system/system.zig").Mutex;
const Shuffling = @import("shuffling.zig").Shuffling;

/// Of any preset.
pub const slots_per_epoch_max = 32;
const sync_committee_size_max = 512;

/// An epoch's proposers, by slot. A shorter epoch uses the start.
pub const Proposers = [slots_per_epoch_max]u32;

pub const EpochCache = struct {
    gpa: Allocator,
    references: std.atomic.Value(u32) = .init(1),
    /// From the previous epoch to the one after the next. Branches may differ on the last, so only
    /// an epoch transition fills it, in a successor that is its own.
    shufflings: [4]*SharedShuffling,
    /// Zero until it is known. Threads that race store the same sum.
    total_active_balance: std.atomic.Value(u64) = .init(0),
    /// What `stakes.zig` has read from the registry.
    stakes: Known(*Buffer) = .{},
    /// Of the current and next epochs.
    proposers: [2]Known(Proposers) = @splat(.{}),
    /// Known only to a state that a transition carried out of that epoch.
    previous_proposers: ?Proposers = null,
    /// The members of the current committee, then of the next.
    sync_committees: Known([2 * sync_committee_size_max]u32) = .{},

    /// What has changed in the state, besides its effective balances.
    pub const Change = enum { nothing_else, sync_committees, epoch };

    pub fn create(gpa: Allocator) Allocator.Error!*EpochCache {
        return createWith(gpa, &.{});
    }

    pub fn successor(cache: *EpochCache, change: Change) Allocator.Error!*EpochCache {
        const first: usize = @intFromBool(change == .epoch);
        const next = try createWith(cache.gpa, cache.shufflings[first..][0..3]);
        if (change != .epoch) next.previous_proposers = cache.previous_proposers;
        if (change == .sync_committees) return next;
        cache.sync_committees.mutex.lock();
        defer cache.sync_committees.mutex.unlock();
        next.sync_committees.value = cache.sync_committees.value;
        return next;
    }

    fn createWith(gpa: Allocator, kept: []const *SharedShuffling) Allocator.Error!*EpochCache {
        const cache = try gpa.create(EpochCache);
        errdefer gpa.destroy(cache);
        cache.* = .{ .gpa = gpa, .shufflings = undefined };
        for (&cache.shufflings, 0..) |*entry, done| {
            errdefer for (cache.shufflings[0..done]) |made| made.release(gpa);
            entry.* = if (done < kept.len) kept[done].retain() else try .create(gpa);
        }
        return cache;
    }

    pub fn retain(cache: *EpochCache) *EpochCache {
        _ = cache.references.fetchAdd(1, .monotonic);
        return cache;
    }

    pub fn release(cache: *EpochCache) void {
        if (cache.references.fetchSub(1, .acq_rel) > 1) return;
        for (cache.shufflings) |entry| entry.release(cache.gpa);
        if (cache.stakes.value) |buffer| buffer.release();
        cache.gpa.destroy(cache);
    }

    pub fn memorySize(cache: *const EpochCache) usize {
        var size: usize = 0;
        for (cache.shufflings) |entry| size += entry.memory_size.load(.monotonic);
        return size;
    }
};

/// Read and written under its mutex. Once it has a value, that never changes.
fn Known(comptime T: type) type {
    return struct { mutex: Mutex = .init, value: ?T = null };
}

/// One epoch's shuffling, which the caches of up to four epochs hold.
const SharedShuffling = struct {
    references: std.atomic.Value(u32) = .init(1),
    mutex: Mutex = .init,
    shuffling: ?Shuffling = null,
    /// A shuffled list counts from the start, though it may never be made.
    memory_size: std.atomic.Value(usize) = .init(0),

    fn create(gpa: Allocator) Allocator.Error!*SharedShuffling {
        const entry = try gpa.create(SharedShuffling);
        entry.* = .{};
        return entry;
    }

    pub fn fill(entry: *SharedShuffling, shuffling: Shuffling) void {
        entry.shuffling = shuffling;
        entry.memory_size.store(2 * shuffling.active.items.len * @sizeOf(u32), .monotonic);
    }

    fn retain(entry: *SharedShuffling) *SharedShuffling {
        _ = entry.references.fetchAdd(1, .monotonic);
        return entry;
    }

    fn release(entry: *SharedShuffling, gpa: Allocator) void {
        if (entry.references.fetchSub(1, .acq_rel) > 1) return;
        if (entry.shuffling) |*shuffling| shuffling.deinit();
        gpa.destroy(entry);
    }
};
