//! The swap-or-not shuffle: of one index, of a whole list, and of as much of a list as is read.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/phase0/beacon-chain.md

const std = @import("std");
const assert = std.debug.assert;
const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const Indices = @import("indices.zig").Indices;

/// One hash decides this many positions, a bit each.
const bucket_size = 8 * @sizeOf(Chunk);

/// What a seed makes of the positions below `count`. A round pairs each position with its mirror
/// image about a pivot, and a bit for the higher of the two says whether they swap.
pub const Permutation = struct {
    seed: Chunk,
    count: u32,
    round_count: u8,
    pivots: [std.math.maxInt(u8)]u32 = @splat(0),

    pub fn init(seed: Chunk, count: u32, round_count: u8) Permutation {
        var result: Permutation = .{ .seed = seed, .count = count, .round_count = round_count };
        if (count == 0) return result;
        var digests: [result.pivots.len]Chunk = undefined;
        hash.singleBlocks(digests[0..round_count], &seed, u8, 0);
        for (result.pivots[0..round_count], digests[0..round_count]) |*pivot, digest| {
            pivot.* = @intCast(std.mem.readInt(u64, digest[0..8], .little) % count);
        }
        return result;
    }

    /// Costs a hash a round.
    pub fn computeShuffledIndex(permutation: *const Permutation, index: u32) u32 {
        assert(index < permutation.count);
        var current = index;
        for (permutation.pivots[0..permutation.round_count], 0..) |pivot, round| {
            const flip = if (current <= pivot)
                pivot - current
            else
                permutation.count - (current - pivot);
            const position = @max(current, flip);
            const bucket = std.mem.toBytes(position / bucket_size);
            const source = hash.sha256(&(permutation.prefix(round) ++ bucket));
            if (bitAt(&source, position % bucket_size) == 1) current = flip;
        }
        return current;
    }

    /// Moves the item at `i` to `computeShuffledIndex(i)`.
    pub fn shuffleList(permutation: *const Permutation, items: []u32) void {
        for (0..permutation.round_count) |round| permutation.runRound(items, round);
    }

    /// Brings the item at `computeShuffledIndex(i)` to `i`, which is the order of committees.
    pub fn unshuffleList(permutation: *const Permutation, items: []u32) void {
        for (0..permutation.round_count) |done| {
            permutation.runRound(items, permutation.round_count - 1 - done);
        }
    }

    fn runRound(permutation: *const Permutation, items: []u32, round: usize) void {
        assert(items.len == permutation.count);
        if (items.len == 0) return;
        const split = permutation.pivots[round] + 1;
        swapHalves(items[0..split], 0, &permutation.prefix(round));
        swapHalves(items, split, &permutation.prefix(round));
    }

    fn prefix(permutation: *const Permutation, round: usize) [33]u8 {
        return permutation.seed ++ [1]u8{@intCast(round)};
    }
};

/// Pairs the items from `first` on, outermost with outermost. Only the upper half needs hashes.
fn swapHalves(items: []u32, first: usize, prefix: *const [33]u8) void {
    var sources: [48]Chunk = undefined;
    var start = first + (items.len - first + 1) / 2;
    while (start < items.len) {
        const bucket = start / bucket_size;
        const end = @min(items.len, (bucket + sources.len) * bucket_size);
        const used = sources[0 .. (end - 1) / bucket_size + 1 - bucket];
        hash.singleBlocks(used, prefix, u32, @intCast(bucket));
        const low = items[first + (items.len - end) .. first + (items.len - start)];
        swapMirrored(low, items[start..end], @ptrCast(used), start % bucket_size);
        start = end;
    }
}

/// Swaps `high[i]` with the `i`th item from the end of `low` where bit `first_bit + i` is set.
/// The bits are random, so a branch on one would be mispredicted every other time.
fn swapMirrored(low: []u32, high: []u32, bits: []const u8, first_bit: usize) void {
    assert(low.len == high.len and first_bit + high.len <= 8 * bits.len);
    @setRuntimeSafety(false);
    var done: usize = 0;
    while (done < high.len) {
        const bit = first_bit + done;
        if (bit % 32 == 0 and high.len - done >= 32) {
            const word = std.mem.readInt(u32, bits[bit / 8 ..][0..4], .little);
            swapWord(low[low.len - done - 32 ..][0..32], high[done..][0..32], word);
            done += 32;
        } else {
            const partner = &low[low.len - 1 - done];
            const difference = (partner.* ^ high[done]) * bitAt(bits, bit);
            partner.* ^= difference;
            high[done] ^= difference;
            done += 1;
        }
    }
}

/// Four lanes at a time, which every x86-64 and arm64 processor has.
inline fn swapWord(low: *[32]u32, high: *[32]u32, word: u32) void {
    const Lanes = @Vector(4, u32);
    inline for (0..8) |group| {
        const lower = low[28 - 4 * group ..][0..4];
        const upper = high[4 * group ..][0..4];
        const mask: Lanes = lane_masks[word >> (4 * group) & 15];
        const difference = (std.simd.reverseOrder(@as(Lanes, lower.*)) ^ upper.*) & mask;
        lower.* = std.simd.reverseOrder(difference) ^ lower.*;
        upper.* = difference ^ upper.*;
    }
}

/// For each four bits, the lanes that they select.
const lane_masks = built: {
    var masks: [16]@Vector(4, u32) = undefined;
    for (&masks, 0..) |*mask, bits| {
        var lanes: [4]u32 = undefined;
        for (&lanes, 0..) |*lane, i| lane.* = (bits >> i & 1) * std.math.maxInt(u32);
        mask.* = lanes;
    }
    break :built masks;
};

fn bitAt(bits: []const u8, position: usize) u1 {
    return @truncate(bits[position / 8] >> @intCast(position % 8));
}

/// A list in the order of `unshuffleList`, read from one thread at a time. Items are found singly
/// until that has cost as much as shuffling them all would, so a reader pays at most about twice
/// what the better way would have cost it.
pub const LazyShuffle = struct {
    gpa: std.mem.Allocator,
    /// Borrowed.
    source: []const u32,
    permutation: Permutation,
    read_count: usize = 0,
    shuffled: ?Indices = null,

    /// Finding one item takes as long as shuffling about this many with the rest.
    const single_cost = 512;

    pub fn init(gpa: std.mem.Allocator, source: []const u32, seed: Chunk, rounds: u8) LazyShuffle {
        const permutation: Permutation = .init(seed, @intCast(source.len), rounds);
        return .{ .gpa = gpa, .source = source, .permutation = permutation };
    }

    pub fn deinit(lazy: *LazyShuffle) void {
        if (lazy.shuffled) |shuffled| shuffled.deinit();
    }

    /// Fills `output` with the items from `first` on.
    pub fn read(lazy: *LazyShuffle, first: usize, output: []u32) error{OutOfMemory}!void {
        lazy.read_count +|= output.len;
        if (lazy.shuffled != null or lazy.read_count > 2 + lazy.source.len / single_cost) {
            return @memcpy(output, (try lazy.whole())[first..][0..output.len]);
        }
        for (output, first..) |*item, index| {
            item.* = lazy.source[lazy.permutation.computeShuffledIndex(@intCast(index))];
        }
    }

    /// Lasts, unchanged, until `deinit`.
    pub fn whole(lazy: *LazyShuffle) error{OutOfMemory}![]const u32 {
        if (lazy.shuffled) |shuffled| return shuffled.items;
        const shuffled: Indices = try .init(lazy.gpa, lazy.source.len);
        @memcpy(shuffled.items, lazy.source);
        lazy.permutation.unshuffleList(shuffled.items);
        lazy.shuffled = shuffled;
        return shuffled.items;
    }
};

test "a list's order is that of single indices, across words, buckets and batches of hashes" {
    var items: [60_001]u32 = undefined;
    for ([_]u32{ 0, 1, 2, 3, 63, 64, 65, 255, 256, 257, 1000, items.len }) |count| {
        const permutation: Permutation = .init(@splat(@truncate(count)), count, 5);
        const list = items[0..count];
        for (list, 0..) |*item, index| item.* = @intCast(index);
        permutation.unshuffleList(list);
        for (list, 0..) |item, index| {
            try std.testing.expectEqual(permutation.computeShuffledIndex(@intCast(index)), item);
        }
        permutation.shuffleList(list);
        for (list, 0..) |item, index| try std.testing.expectEqual(index, item);
    }
}

test "a few items are read without shuffling the list, and many with" {
    var source: [8192]u32 = undefined;
    for (&source, 0..) |*item, index| item.* = @intCast(3 * index);
    var lazy: LazyShuffle = .init(std.testing.allocator, &source, @splat(1), 10);
    defer lazy.deinit();

    var few: [16]u32 = undefined;
    try lazy.read(100, &few);
    try std.testing.expect(lazy.shuffled == null);
    var many: [200]u32 = undefined;
    try lazy.read(0, &many);
    try std.testing.expect(lazy.shuffled != null);
    try std.testing.expectEqualSlices(u32, many[100..116], &few);
}
