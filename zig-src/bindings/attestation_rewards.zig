//! Attestation rewards as tables of numbers, from which TypeScript builds the objects.

const std = @import("std");
const Allocator = std.mem.Allocator;
const transition = @import("../beacon/beacon.zig").transition;
const Component = transition.rewards_report.Component;
const Deltas = transition.rewards_report.Deltas;
const Report = transition.rewards_report.Report;
const napi = @import("../napi/napi.zig");
const large = @import("large.zig");
const ValidatorFilter = @import("registry.zig").ValidatorFilter;
const View = @import("state.zig");

/// A key, and then reward less penalty for each `Component`.
const row_length = 1 + Deltas.len;

/// The key of `ideal` is an effective balance, and that of `total` a validator's index.
const Tables = struct { ideal: []const f64, total: napi.Owned(f64) };

/// Of the filter, only the ids count.
pub fn computeAttestationsRewards(
    view: *View,
    arena: Allocator,
    filter: ValidatorFilter,
) napi.Promise(Tabulate) {
    return .{ .job = .{ .view = view, .arena = arena, .filter = filter } };
}

const Tabulate = struct {
    view: *View,
    arena: Allocator,
    filter: ValidatorFilter,

    pub fn run(job: *Tabulate) !Tables {
        const state = &job.view.state;
        const draft: *transition.Draft = try .create(state, state.slot());
        defer draft.destroy();
        var report: Report = try .init(&draft.context);
        const ideal = try tabulateIdeal(&report, job.arena);
        const indices = (try job.filter.resolve(job.view, job.arena)).indices;
        return .{ .ideal = ideal, .total = try tabulateActual(&report, indices) };
    }
};

fn tabulateIdeal(report: *const Report, arena: Allocator) ![]const f64 {
    const increment = report.context.state.preset().effective_balance_increment;
    const table = try arena.alloc(f64, (report.incrementsMax() + 1) * row_length);
    for (0..report.incrementsMax() + 1) |increments| {
        const row = table[increments * row_length ..][0..row_length];
        try writeRow(row, increments * increment, try report.getIdeal(increments));
    }
    return table;
}

fn tabulateActual(report: *Report, indices: ?[]const u32) !napi.Owned(f64) {
    const count = if (indices) |some| some.len else report.context.state.validators().count();
    var table = try large.allocate(f64, count * row_length);
    errdefer table.deinit();
    var length: usize = 0;
    for (0..count) |position| {
        const index = if (indices) |some| some[position] else position;
        const actual = try report.getActual(index) orelse continue;
        try writeRow(table.items[length..][0..row_length], index, actual);
        length += row_length;
    }
    table.items = table.items[0..length];
    return table;
}

fn writeRow(row: *[row_length]f64, key: u64, deltas: Deltas) !void {
    row[0] = @floatFromInt(key);
    for (row[1..], deltas.values) |*net, delta| {
        const amount = @max(delta.reward, delta.penalty);
        if (amount > std.math.maxInt(u53)) {
            const message = "expected at most 2^53 - 1, which a number holds exactly, but a " ++
                "reward or penalty is {d} Gwei.";
            return napi.fail(error.NumberNotExact, message, .{amount});
        }
        net.* = @floatFromInt(@as(i64, @intCast(delta.reward)) - @as(i64, @intCast(delta.penalty)));
    }
}

const Lists = struct { rewards: []const u64, penalties: []const u64 };

/// For the specification's tests: one of its delta functions, on the state as it stands.
pub fn getAttestationDeltas(view: *View, arena: Allocator, component: Component) !Lists {
    const draft: *transition.Draft = try .create(&view.state, view.state.slot());
    defer draft.destroy();
    var rule: transition.rewards_report.Rule = try .init(&draft.context);
    const rewards = try arena.alloc(u64, view.state.validators().count());
    const penalties = try arena.alloc(u64, rewards.len);
    for (rewards, penalties, 0..) |*reward, *penalty, index| {
        const deltas = try rule.getDeltas(index) orelse Deltas.initFill(.{});
        reward.* = deltas.get(component).reward;
        penalty.* = deltas.get(component).penalty;
    }
    return .{ .rewards = rewards, .penalties = penalties };
}
