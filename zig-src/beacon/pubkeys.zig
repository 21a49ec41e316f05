//! Finds validators by public key. A lookup is one pass over the registry, however many keys it
//! has. Of validators that share a key, the first counts, as in the specification.

const std = @import("std");
const Allocator = std.mem.Allocator;
const system = @import("../system/system.zig");
const State = @import("state.zig").State;

pub const Pubkey = [48]u8;

/// In place of the index of a key that no validator has. SSZ's 4 GiB hold far fewer validators.
pub const absent = std.math.maxInt(u32);

/// Writes each key's index, or `absent`. Keys may repeat.
pub fn findValidators(
    state: *const State,
    pubkeys: []const Pubkey,
    indices_out: []u32,
) Allocator.Error!void {
    std.debug.assert(pubkeys.len == indices_out.len);
    @memset(indices_out, absent);
    const wanted: Table(Listed) = try .init(state.gpa, .{ .pubkeys = pubkeys }, 8 * pubkeys.len);
    defer wanted.deinit();
    for (pubkeys, 0..) |*pubkey, position| wanted.insert(pubkey, @intCast(position));

    const scan: Scan = .{ .state = state, .wanted = wanted, .found = indices_out };
    system.parallel.run(state.thread_count, state.validators().runCount(), &scan, Scan.run);
    for (pubkeys, indices_out) |*pubkey, *index| index.* = indices_out[wanted.find(pubkey)];
}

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
            const slots: []u32 = @ptrCast(@alignCast(buffer.bytes));
            @memset(slots, absent);
            return .{ .keys = keys, .buffer = buffer, .slots = slots };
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
