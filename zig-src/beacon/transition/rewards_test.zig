//! The steps that share the survey, on what the specification's vectors leave out: registries that
//! threads divide, odd effective balances and overflows. Expected values are worked from its text.

const std = @import("std");
const expectEqual = std.testing.expectEqual;
const diagnostic = @import("../../system/system.zig").diagnostic;
const Checkpoint = @import("../accessors.zig").Checkpoint;
const Fork = @import("../fork.zig").Fork;
const Field = @import("../schema.zig").Field;
const State = @import("../state.zig").State;
const Validator = @import("../validator.zig").Validator;
const chain = @import("test_chain.zig");
const ether = chain.ether;
const Context = @import("context.zig").Context;
const effective_balances = @import("effective_balances.zig");
const inactivity = @import("inactivity.zig");
const registry_updates = @import("registry_updates.zig");
const rewards = @import("rewards.zig");

const max = std.math.maxInt(u64);
const last = chain.validator_count - 1;
const reward_steps = .{ inactivity.processInactivityUpdates, rewards.processRewardsAndPenalties };

fn run(state: *State, steps: anytype) !void {
    var arena: std.heap.ArenaAllocator = .init(std.testing.allocator);
    defer arena.deinit();
    var context: Context =
        .{ .state = state, .config = &state.config.?, .arena = arena.allocator() };
    inline for (steps) |step| try step(&context);
}

fn at(state: *State, comptime Item: type, field: Field, index: u64) !*align(1) Item {
    return (try state.edit(Item, field)).at(index);
}

test "a fifth of the stake is absent: the rest earn four fifths, on plain and progressive lists" {
    for ([_]Fork{ .fulu, .gloas }) |fork| {
        var state = try chain.create(fork);
        defer state.deinit();
        for (0..chain.validator_count / 5) |fifth| {
            (try at(&state, u8, .previous_epoch_participation, 5 * fifth)).* = 0;
            (try at(&state, u64, .inactivity_scores, 5 * fifth)).* = 100;
        }
        try run(&state, reward_steps);
        // 40,960 * (14 + 26 + 14) / 64 * 4 / 5, or 40,960 * (14 + 26) / 64 and 32e9 * 88 / 2^26.
        const present = [2]u64{ 32 * ether + 27_648, 0 };
        const absent = [2]u64{ 32 * ether - 25_600 - 41_961, 100 + 4 - 16 };
        for (0..chain.validator_count) |index| try expectEqual(
            if (index % 5 == 0) absent else present,
            [2]u64{
                (try state.balances().get(index)).*,
                (try state.list(u64, .inactivity_scores).get(index)).*,
            },
        );
    }
}

test "a penalty that finds an empty balance takes nothing from a later reward" {
    var state = try chain.create(.fulu);
    defer state.deinit();
    (try at(&state, u64, .balances, last)).* = 0;
    (try at(&state, u8, .previous_epoch_participation, last)).* = 0b110;
    try run(&state, reward_steps);
    try expectEqual(16_640 + 8_960, (try state.balances().get(last)).*);
}

test "effective balances too large or too fine for a mark are read from the registry" {
    for ([_]u64{ 4094 * ether, 4095 * ether, 5000 * ether, 32 * ether + 1 }) |stake| {
        var state = try chain.create(.fulu);
        defer state.deinit();
        // Not active, but slashed, so that it is penalized and the total stays round.
        var validator = (try state.validators().get(0)).*;
        validator.effective_balance = stake;
        validator.slashed = 1;
        validator.exit_epoch = 0;
        try (try state.edit(Validator, .validators)).append(validator);
        try (try state.edit(u64, .balances)).append(9 * ether);
        try (try state.edit(u64, .inactivity_scores)).append((1 << 16) + 16 - 4);
        try (try state.edit(u8, .previous_epoch_participation)).append(0b111);
        try (try state.edit(u8, .current_epoch_participation)).append(0b111);
        try run(&state, reward_steps);
        const penalty = stake / ether * 1280 * (14 + 26) / 64 + stake / (1 << 10);
        try expectEqual(9 * ether - penalty, (try state.balances().get(last + 1)).*);
    }
}

test "neighbours with the same irregular mark each get their own reward" {
    var state = try chain.create(.fulu);
    defer state.deinit();
    // They add up to what they replace, so the total stays round.
    (try at(&state, Validator, .validators, 0)).effective_balance = 32 * ether - 1;
    (try at(&state, Validator, .validators, 1)).effective_balance = 32 * ether + 1;
    try run(&state, reward_steps);
    try expectEqual(32 * ether + 31 * 1280 * 54 / 64, (try state.balances().get(0)).*);
    try expectEqual(32 * ether + 32 * 1280 * 54 / 64, (try state.balances().get(1)).*);
}

test "an overflow on any thread names the first validator that it hits" {
    const updates = .{effective_balances.processEffectiveBalanceUpdates};
    inline for (.{
        .{ .balances, max - 34_559, reward_steps, "balances[70000]" },
        .{ .inactivity_scores, max - 3, reward_steps, "inactivity_scores[70000]" },
        .{ .inactivity_scores, 1 << 30, reward_steps, "balances[70000]" },
        .{ .balances, max - ether / 4 + 1, updates, "validators[70000]" },
    }) |row| {
        const field, const value, const steps, const named = row;
        var state = try chain.create(.fulu);
        defer state.deinit();
        for ([_]u64{ 70_000, last }) |index| {
            (try at(&state, u64, field, index)).* = value;
            if (field == .balances) continue;
            (try at(&state, u8, .previous_epoch_participation, index)).* = 0;
        }
        try std.testing.expectError(error.Overflow, run(&state, steps));
        try std.testing.expect(std.mem.find(u8, diagnostic.take(error.Overflow).?, named) != null);
    }
}

test "an epoch that is final before it has ended is an overflow" {
    var state = try chain.create(.fulu);
    defer state.deinit();
    try chain.finalize(&state, 10);
    try std.testing.expectError(error.Overflow, run(&state, reward_steps));
}

test "a justified epoch too late to add to is an overflow, once a rule comes to add to it" {
    var state = try chain.create(.fulu);
    defer state.deinit();
    const steps = .{@import("justification.zig").processJustificationAndFinalization};
    const late: Checkpoint = .{ .epoch = max - 1, .root = @splat(0) };
    try state.set(.previous_justified_checkpoint, late);
    try run(&state, steps);
    try state.set(.previous_justified_checkpoint, late);
    try std.testing.expectError(error.Overflow, run(&state, steps));
}

test "a list shorter than the registry is refused, and the end of a longer one is left alone" {
    inline for (.{
        .{ u64, .balances },
        .{ u64, .inactivity_scores },
        .{ u8, .previous_epoch_participation },
        .{ u8, .current_epoch_participation },
    }) |row| {
        const Item, const field = row;
        var state = try chain.create(.fulu);
        defer state.deinit();
        const list = try state.edit(Item, field);
        try list.append(7);
        try run(&state, reward_steps);
        try expectEqual(7, (try list.get(last + 1)).*);
        try list.dropFirst(2);
        try std.testing.expectError(error.IndexOutOfRange, run(&state, reward_steps));
    }
}

test "before Electra, the four who have waited longest are activated, from whichever pages" {
    var state = try chain.create(.deneb);
    defer state.deinit();
    const waiting = [_][3]u64{
        // The index, the epoch of eligibility, and the activation epoch that it gets.
        .{ 3, 9, max },  .{ 255, 8, 15 },    .{ 256, 8, max },
        .{ 600, 7, 15 }, .{ 40_000, 7, 15 }, .{ last, 2, 15 },
    };
    for (waiting) |row| {
        const validator = try at(&state, Validator, .validators, row[0]);
        validator.activation_eligibility_epoch = row[1];
        validator.activation_epoch = max;
    }
    try run(&state, .{registry_updates.processRegistryUpdates});
    for (waiting) |row| {
        try expectEqual(row[2], (try state.validators().get(row[0])).activation_epoch);
    }
}
