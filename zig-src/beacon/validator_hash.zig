//! The roots of many validators, which are nine tenths of the work of hashing a state.
//!
//! A validator takes eight hashes. Four of them cover only its balance and epochs, which it shares
//! with its neighbours, since they joined and left together. Each distinct one is hashed once.

const std = @import("std");
const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const Validator = @import("validator.zig").Validator;

/// A group's scratch space stays in the L1 cache.
const group_size = 128;
/// Below this, as in a proof, looking for repeats costs more than it saves.
const few_max = 4;

pub fn roots(output: []Chunk, bytes: []const u8) void {
    const validators = Validator.slice(bytes);
    std.debug.assert(validators.len == output.len);
    if (output.len <= few_max) return fewRoots(output, validators);
    var done: usize = 0;
    while (done < output.len) : (done += group_size) {
        const end = @min(output.len, done + group_size);
        groupRoots(output[done..end], validators[done..end]);
    }
}

fn fewRoots(output: []Chunk, validators: []const Validator) void {
    // As in `groupRoots`.
    @setRuntimeSafety(false);
    var keys: [few_max][2]Chunk = undefined;
    var fields: [few_max][4][2]Chunk = undefined;
    const count = validators.len;
    for (validators, keys[0..count]) |*validator, *key| key.* = pubkeyChunks(validator);
    hash.pairs(output, chunks(keys[0..count]));
    for (validators, fields[0..count], output) |*v, *target, key_root| target.* = .{
        .{ key_root, v.withdrawal_credentials },
        numberChunks(.{ v.effective_balance, v.slashed }),
        numberChunks(.{ v.activation_eligibility_epoch, v.activation_epoch }),
        numberChunks(.{ v.exit_epoch, v.withdrawable_epoch }),
    };
    const nodes = chunks(fields[0..count]);
    hash.pairs(nodes[0 .. 4 * count], nodes);
    hash.pairs(nodes[0 .. 2 * count], nodes[0 .. 4 * count]);
    hash.pairs(output, nodes[0 .. 2 * count]);
}

noinline fn groupRoots(output: []Chunk, validators: []const Validator) void {
    // Every index is below the group's size, and filling the scratch space would cost a tenth.
    @setRuntimeSafety(false);
    var numbers: Distinct(3 * group_size) = undefined;
    var lives: Distinct(group_size) = undefined;
    var picks: [group_size]struct { balance: u16, life: u16 } = undefined;
    var nodes: [group_size][2]Chunk = undefined;
    numbers.clear();
    lives.clear();

    const count = validators.len;
    for (validators, picks[0..count], nodes[0..count]) |*v, *pick, *node| {
        node.* = pubkeyChunks(v);
        pick.balance = numbers.add(.{ v.effective_balance, v.slashed });
        pick.life = lives.add(.{
            numbers.add(.{ v.activation_eligibility_epoch, v.activation_epoch }),
            numbers.add(.{ v.exit_epoch, v.withdrawable_epoch }),
        });
    }
    var shared: [3 * group_size][2]Chunk = undefined;
    for (numbers.keys[0..numbers.count], 0..) |key, index| shared[index] = numberChunks(key);
    const number_roots = hashInPlace(shared[0..numbers.count]);
    var spans: [group_size][2]Chunk = undefined;
    for (lives.keys[0..lives.count], 0..) |key, index| {
        spans[index] = .{ number_roots[key[0]], number_roots[key[1]] };
    }
    const life_roots = hashInPlace(spans[0..lives.count]);

    // Up the left edge: the key's root meets the credentials, the balance, and then the epochs.
    const input = chunks(nodes[0..count]);
    hash.pairs(output, input);
    for (output, validators, 0..) |root, *v, i| nodes[i] = .{ root, v.withdrawal_credentials };
    hash.pairs(output, input);
    for (output, 0..) |root, i| nodes[i] = .{ root, number_roots[picks[i].balance] };
    hash.pairs(output, input);
    for (output, 0..) |root, i| nodes[i] = .{ root, life_roots[picks[i].life] };
    hash.pairs(output, input);
}

/// Numbers the keys that it is given. A collision only costs a hash, so it keeps no chains.
fn Distinct(comptime capacity: usize) type {
    return struct {
        keys: [capacity][2]u64,
        count: u16,
        recent: [256]u16,

        fn clear(set: *@This()) void {
            set.count = 0;
            set.recent = @splat(std.math.maxInt(u16));
        }

        inline fn add(set: *@This(), key: [2]u64) u16 {
            const mixed = (key[0] *% 0x9e3779b97f4a7c15 +% key[1]) *% 0xbf58476d1ce4e5b9;
            const slot = &set.recent[mixed >> 56];
            if (slot.* < set.count) {
                const known = set.keys[slot.*];
                if (known[0] == key[0] and known[1] == key[1]) return slot.*;
            }
            slot.* = set.count;
            set.keys[set.count] = key;
            set.count += 1;
            return slot.*;
        }
    };
}

fn hashInPlace(pairs: [][2]Chunk) []const Chunk {
    const nodes = chunks(pairs);
    hash.pairs(nodes[0..pairs.len], nodes);
    return nodes[0..pairs.len];
}

inline fn pubkeyChunks(validator: *const Validator) [2]Chunk {
    return @bitCast(validator.pubkey ++ @as([16]u8, @splat(0)));
}

inline fn numberChunks(numbers: [2]u64) [2]Chunk {
    return @bitCast([8]u64{ numbers[0], 0, 0, 0, numbers[1], 0, 0, 0 });
}

fn chunks(items: anytype) []Chunk {
    return std.mem.bytesAsSlice(Chunk, std.mem.sliceAsBytes(items));
}

/// Neighbours share their epochs in runs of `run_size`, as the churn limit makes them.
pub fn fillSample(validators: []Validator, run_size: usize) void {
    var prng: std.Random.DefaultPrng = .init(run_size);
    prng.random().bytes(std.mem.sliceAsBytes(validators));
    for (validators, 0..) |*validator, index| {
        validator.slashed &= 1;
        if (index % run_size == 0) continue;
        const first = std.mem.asBytes(&validators[index - 1])[80..];
        @memcpy(std.mem.asBytes(validator)[80..], first);
    }
}

test "the kernel agrees with the general routine, with and without repeats" {
    const t = @import("containers.zig").validator;
    var validators: [300]Validator = undefined;
    var actual: [300]Chunk = undefined;
    for ([_]usize{ 1, 3, 300 }) |run_size| {
        fillSample(&validators, run_size);
        for ([_]usize{ 0, 1, 4, 5, 128, 129, 300 }) |count| {
            roots(actual[0..count], std.mem.sliceAsBytes(validators[0..count]));
            for (validators[0..count], actual[0..count]) |*validator, root| {
                const value: @import("../ssz/ssz.zig").Value =
                    .{ .type = t, .bytes = std.mem.asBytes(validator) };
                try std.testing.expectEqual(value.root(), root);
            }
        }
    }
}
