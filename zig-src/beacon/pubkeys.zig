//! Finds validators by public key. A lookup is one pass over the registry, however many keys it
//! has, until somebody builds the index. Of validators that share a key, the first counts, as in
//! the specification.

const std = @import("std");
const Allocator = std.mem.Allocator;
const system = @import("../system/system.zig");
const State = @import("state.zig").State;

pub const Pubkey = [48]u8;

/// In place of the index of a key that no validator has. SSZ's 4 GiB hold far fewer validators.
pub const absent = std.math.maxInt(u32);

/// Writes each key's index, or `absent`. Keys may repeat. It never waits for the index.
pub fn findValidators(
    state: *const State,
    pubkeys: []const Pubkey,
    indices_out: []u32,
) Allocator.Error!void {
    std.debug.assert(pubkeys.len == indices_out.len);
    if (pubkeys.len == 0) return;
    if (state.pubkey_index.table(state)) |table| {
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

/// Later lookups then read the index, at 8 to 16 bytes a validator.
pub fn buildIndex(state: *State) Allocator.Error!void {
    const index = &state.pubkey_index;
    index.mutex.lock();
    defer index.mutex.unlock();
    index.dropIfStale(state);
    if (index.buffer.load(.acquire) != null) return;

    const validators = state.validators();
    const keys: Registered = .{ .state = state };
    const table: Table(Registered) = try .init(state.gpa, keys, 2 * validators.count());
    system.parallel.run(state.thread_count, validators.runCount(), table, Registered.insertRun);
    index.validator_count = validators.count();
    index.buffer.store(table.buffer, .release);
}

pub const Index = struct {
    /// Held by the builder alone.
    mutex: system.Mutex = .init,
    buffer: std.atomic.Value(?*system.Buffer) = .init(null),
    /// How many it holds. Keys never change, so it serves any later state of that many.
    validator_count: u64 = 0,

    /// For a clone of `state`.
    pub fn share(index: *const Index, state: *const State) Index {
        const buffer = (index.table(state) orelse return .{}).buffer;
        return .{ .buffer = .init(buffer.retain()), .validator_count = index.validator_count };
    }

    /// Only a state that nobody else holds can have grown past its index.
    pub fn dropIfStale(index: *Index, state: *const State) void {
        const buffer = index.buffer.load(.acquire) orelse return;
        if (index.validator_count == state.validators().count()) return;
        index.buffer.store(null, .release);
        buffer.release();
    }

    pub fn deinit(index: *Index) void {
        if (index.buffer.raw) |buffer| buffer.release();
    }

    pub fn memorySize(index: *const Index) usize {
        return (index.buffer.load(.acquire) orelse return 0).bytes.len;
    }

    fn table(index: *const Index, state: *const State) ?Table(Registered) {
        const buffer = index.buffer.load(.acquire) orelse return null;
        if (index.validator_count != state.validators().count()) return null;
        return .over(buffer, .{ .state = state });
    }
};

const Registered = struct {
    state: *const State,

    fn at(registered: Registered, index: u32) *const Pubkey {
        return &(registered.state.validators().get(index) catch unreachable).pubkey;
    }

    fn insertRun(table: Table(Registered), run_index: usize) void {
        const run = table.keys.state.validators().run(run_index);
        for (run.items, run.first..) |*validator, index| {
            table.insert(&validator.pubkey, @intCast(index));
        }
    }
};

const Listed = struct {
    pubkeys: []const Pubkey,

    fn at(listed: Listed, position: u32) *const Pubkey {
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
            @memset(table.slots, absent);
            return table;
        }

        fn over(buffer: *system.Buffer, keys: Keys) @This() {
            return .{ .keys = keys, .buffer = buffer, .slots = @ptrCast(@alignCast(buffer.bytes)) };
        }

        fn deinit(table: @This()) void {
            table.buffer.release();
        }

        fn insert(table: @This(), pubkey: *const Pubkey, position: u32) void {
            var at = table.home(pubkey);
            while (true) : (at = (at + 1) & (table.slots.len - 1)) {
                const slot = &table.slots[at];
                const held = @cmpxchgStrong(u32, slot, absent, position, .monotonic, .monotonic);
                if (!table.holds(held orelse return, pubkey)) continue;
                _ = @atomicRmw(u32, slot, .Min, position, .monotonic);
                return;
            }
        }

        fn find(table: @This(), pubkey: *const Pubkey) u32 {
            var at = table.home(pubkey);
            while (true) : (at = (at + 1) & (table.slots.len - 1)) {
                const held = table.slots[at];
                if (held == absent or table.holds(held, pubkey)) return held;
            }
        }

        fn holds(table: @This(), position: u32, pubkey: *const Pubkey) bool {
            return std.mem.eql(u8, table.keys.at(position), pubkey);
        }

        /// The seed is an address, so that a file's keys cannot be chosen to collide.
        fn home(table: @This(), pubkey: *const Pubkey) usize {
            const seed = @intFromPtr(table.slots.ptr);
            return std.hash.Wyhash.hash(seed, pubkey) & (table.slots.len - 1);
        }
    };
}
