//! Finds validators by public key. A lookup is one pass over the registry, however many keys it
//! has, until somebody builds the index. Of validators that share a key, the first counts, as in
//! the specification.

const std = @import("std");
const Allocator = std.mem.Allocator;
const system = @import("../system/system.zig");
const State = @import("state.zig").State;

pub const Pubkey = @import("../bls/bls.zig").Pubkey;

/// In place of the index of a key that no validator has. SSZ's 4 GiB hold far fewer validators.
pub const absent = std.math.maxInt(u32);

/// Writes each key's index, or `absent`. Keys may repeat. It never waits for the index to
/// be built.
pub fn findValidators(
    state: *const State,
    pubkeys: []const Pubkey,
    indices_out: []u32,
) Allocator.Error!void {
    std.debug.assert(pubkeys.len == indices_out.len);
    if (pubkeys.len == 0) return;
    if (pubkeys.len >= position_mask or state.key_cache.index.table.load(.acquire) != null) {
        const table = try indexFor(state);
        for (pubkeys, indices_out) |*pubkey, *index| index.* = table.find(pubkey);
        return;
    }
    @memset(indices_out, absent);
    const wanted: Table(Listed) = try .init(state.gpa, .{ .pubkeys = pubkeys }, 8 * pubkeys.len);
    defer wanted.deinit();
    for (pubkeys, 0..) |*pubkey, position| wanted.insert(pubkey, @intCast(position));

    const scan: Scan = .{ .state = state, .wanted = wanted, .found = indices_out };
    system.parallel.run(state.thread_count, state.validators().runCount(), &scan, Scan.run);
    for (pubkeys, indices_out) |*pubkey, *index| index.* = indices_out[wanted.find(pubkey)];
}

/// For so many keys, a table of their own would be as large as the index.
pub fn isWorthAnIndex(state: *const State, key_count: usize) bool {
    return key_count > 1 and key_count > state.validators().count() / 4;
}

/// Later lookups then read the index, at 6 to 12 bytes a validator. Later states extend it.
pub fn buildIndex(state: *const State) Allocator.Error!void {
    _ = try indexFor(state);
}

/// Null if no validator has the key. It builds the index.
pub fn findValidator(state: *const State, pubkey: *const Pubkey) Allocator.Error!?u32 {
    const index = (try indexFor(state)).find(pubkey);
    return if (index == absent) null else index;
}

/// The shared index, with all of the state's validators in it. It may have later ones too.
fn indexFor(state: *const State) Allocator.Error!Table(Registered) {
    const index = &state.key_cache.index;
    const count = state.validators().count();
    if (index.count.load(.acquire) < count or index.table.load(.acquire) == null) {
        index.mutex.lock();
        defer index.mutex.unlock();
        try extendIndex(state);
    }
    return .over(index.table.load(.acquire).?, .{ .state = state });
}

fn extendIndex(state: *const State) Allocator.Error!void {
    const index = &state.key_cache.index;
    const validators = state.validators();
    const keys: Registered = .{ .state = state };
    const room = if (index.table.raw) |buffer| buffer.bytes.len / @sizeOf(u32) * 3 / 4 else 0;
    if (validators.count() < room) {
        if (validators.count() <= index.count.raw) return;
        const table: Table(Registered) = .over(index.table.raw.?, keys);
        for (index.count.raw..validators.count()) |position| {
            table.insert(keys.at(@intCast(position)).?, @intCast(position));
        }
    } else {
        try index.tables.ensureUnusedCapacity(state.gpa, 1);
        const table: Table(Registered) = try .init(state.gpa, keys, 3 * validators.count() / 2);
        system.parallel.run(state.thread_count, validators.runCount(), table, Registered.insertRun);
        index.tables.appendAssumeCapacity(table.buffer);
        index.table.store(table.buffer, .release);
    }
    index.count.store(validators.count(), .release);
}

const Registered = struct {
    state: *const State,

    /// A page has no more leaves.
    const run_size_max = 256;

    /// Null for a validator that only later states have.
    fn at(registered: Registered, index: u32) ?*const Pubkey {
        const validators = registered.state.validators();
        if (index >= validators.count()) return null;
        return &(validators.get(index) catch unreachable).pubkey;
    }

    fn insertRun(table: Table(Registered), run_index: usize) void {
        const run = table.keys.state.validators().run(run_index);
        // Each slot is far from the cache, and a run's can be awaited together.
        var buffer: [run_size_max]Home = undefined;
        const homes = buffer[0..run.items.len];
        for (run.items, homes) |*validator, *home| {
            validator.prefetchAhead();
            home.* = table.home(&validator.pubkey);
            @prefetch(&table.slots[home.slot], .{ .rw = .write });
        }
        for (run.items, homes, run.first..) |*validator, home, index| {
            table.insertFrom(home, &validator.pubkey, @intCast(index));
        }
    }
};

const Listed = struct {
    pubkeys: []const Pubkey,

    fn at(listed: Listed, position: u32) ?*const Pubkey {
        return &listed.pubkeys[position];
    }
};

const Scan = struct {
    state: *const State,
    wanted: Table(Listed),
    found: []u32,

    fn run(scan: *const Scan, run_index: usize) void {
        const part = scan.state.validators().run(run_index);
        // A lone key that an earlier run has found needs no more searching.
        const first_found = @atomicLoad(u32, &scan.found[0], .monotonic);
        if (scan.found.len == 1 and first_found < part.first) return;
        for (part.items, part.first..) |*validator, index| {
            const position = scan.wanted.find(&validator.pubkey);
            if (position == absent) continue;
            _ = @atomicRmw(u32, &scan.found[position], .Min, @intCast(index), .monotonic);
        }
    }
};

/// A slot has its position plus one in its low bits, and a few more of the key's hash above them.
/// Those spare reading the key of almost any other validator that a search passes.
const empty = 0;
const position_mask: u32 = (1 << 27) - 1;
const Home = struct { slot: usize, tag: u32 };

/// From a key to its first position in `Keys`, by open addressing. Threads may insert together.
fn Table(comptime Keys: type) type {
    return struct {
        keys: Keys,
        buffer: *system.Buffer,
        slots: []u32,

        /// `slot_count` is at least the number of keys, and is rounded up past it.
        fn init(gpa: Allocator, keys: Keys, slot_count: usize) Allocator.Error!@This() {
            const rounded = std.math.ceilPowerOfTwoAssert(usize, @max(1024, slot_count + 1));
            const buffer = try system.Buffer.create(gpa, rounded * @sizeOf(u32));
            const table: @This() = .over(buffer, keys);
            if (!buffer.isFresh()) @memset(table.slots, empty);
            return table;
        }

        fn over(buffer: *system.Buffer, keys: Keys) @This() {
            return .{ .keys = keys, .buffer = buffer, .slots = @ptrCast(@alignCast(buffer.bytes)) };
        }

        fn deinit(table: @This()) void {
            table.buffer.release();
        }

        fn insert(table: @This(), pubkey: *const Pubkey, position: u32) void {
            table.insertFrom(table.home(pubkey), pubkey, position);
        }

        fn insertFrom(table: @This(), start: Home, pubkey: *const Pubkey, position: u32) void {
            const entry = start.tag | position + 1;
            var at = start.slot;
            while (true) : (at = (at + 1) & (table.slots.len - 1)) {
                const slot = &table.slots[at];
                var held = @atomicLoad(u32, slot, .monotonic);
                if (held == empty) {
                    held = @cmpxchgStrong(u32, slot, empty, entry, .monotonic, .monotonic) orelse
                        return;
                }
                if (!table.holds(held, start, pubkey)) continue;
                _ = @atomicRmw(u32, slot, .Min, entry, .monotonic);
                return;
            }
        }

        fn find(table: @This(), pubkey: *const Pubkey) u32 {
            const start = table.home(pubkey);
            var at = start.slot;
            while (true) : (at = (at + 1) & (table.slots.len - 1)) {
                const held = @atomicLoad(u32, &table.slots[at], .monotonic);
                if (held == empty) return absent;
                if (table.holds(held, start, pubkey)) return (held & position_mask) - 1;
            }
        }

        fn holds(table: @This(), entry: u32, start: Home, pubkey: *const Pubkey) bool {
            if (entry & ~position_mask != start.tag) return false;
            const known = table.keys.at((entry & position_mask) - 1) orelse return false;
            return std.mem.eql(u8, known, pubkey);
        }

        /// The seed is an address, so that a file's keys cannot be chosen to collide.
        fn home(table: @This(), pubkey: *const Pubkey) Home {
            const digest = std.hash.Wyhash.hash(@intFromPtr(table.slots.ptr), pubkey);
            const high: u32 = @intCast(digest >> 32);
            return .{ .slot = digest & (table.slots.len - 1), .tag = high & ~position_mask };
        }
    };
}
