//! Draws validators with a chance in proportion to their effective balance. Gloas gave this loop
//! its name; proposers and sync committees have come from the same one since phase0.

const std = @import("std");
const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const fail = @import("../system/system.zig").diagnostic.fail;
const Fork = @import("fork.zig").Fork;
const LazyShuffle = @import("shuffle.zig").LazyShuffle;
const State = @import("state.zig").State;

/// In candidates. An epoch's payload committees try a million, scattered all over the registry.
const prefetch_distance = 16;

pub const Draw = struct {
    /// Whose rules apply: from Electra a random value has 16 bits, and the top weight is higher.
    fork: Fork,
    indices: []const u32,
    seed: Chunk,
    shuffle_indices: bool,
};

/// Fills `selected`, in which a validator may come more than once.
pub fn computeBalanceWeightedSelection(state: *const State, draw: Draw, selected: []u32) !void {
    try checkCandidates(state, draw.indices);
    const preset = state.preset();
    if (draw.fork.atLeast(.electra)) {
        return select(u16, preset.max_effective_balance_electra, state, draw, selected);
    }
    return select(u8, preset.max_effective_balance, state, draw, selected);
}

/// A random value of zero accepts any candidate, so whatever the balances are, a seat takes no
/// more than 2^16 tries on average.
fn select(
    comptime Random: type,
    balance_max: u64,
    state: *const State,
    draw: Draw,
    selected: []u32,
) !void {
    const rounds = if (draw.shuffle_indices) state.preset().shuffle_round_count else 0;
    var candidates: LazyShuffle = .init(state.gpa, draw.indices, draw.seed, @intCast(rounds));
    defer candidates.deinit();

    const validators = state.validators();
    var randoms: [@sizeOf(Chunk) / @sizeOf(Random)]Random = undefined;
    var count: usize = 0;
    var tried: u64 = 0;
    while (count < selected.len) : (tried += 1) {
        if (tried % randoms.len == 0) {
            try state.checkInterrupt();
            randoms = @bitCast(hash.sha256(&(draw.seed ++ std.mem.toBytes(tried / randoms.len))));
        }
        const position = tried % draw.indices.len;
        var candidate: u32 = draw.indices[position];
        if (draw.shuffle_indices) {
            try candidates.read(position, (&candidate)[0..1]);
        } else if (position + prefetch_distance < draw.indices.len) {
            const ahead = try validators.get(draw.indices[position + prefetch_distance]);
            @prefetch(&ahead.effective_balance, .{});
        }
        const balance = (try validators.get(candidate)).effective_balance;
        const threshold = balance_max * randoms[tried % randoms.len];
        if (balance *| std.math.maxInt(Random) < threshold) continue;
        selected[count] = candidate;
        count += 1;
    }
}

fn checkCandidates(state: *const State, indices: []const u32) !void {
    if (indices.len == 0) {
        const message = "a selection needs an active validator, but of the state's {d} none is " ++
            "eligible.";
        return fail(error.NoActiveValidators, message, .{state.validators().count()});
    }
    for (indices) |index| if ((try state.validators().get(index)).effective_balance > 0) return;
    const message = "a selection needs some effective balance, but all {d} candidates have 0.";
    return fail(error.NoEffectiveBalance, message, .{indices.len});
}
