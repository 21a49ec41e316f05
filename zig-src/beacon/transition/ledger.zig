//! Why the chosen validators' balances moved, and which duties they had, over any number of
//! transitions. Each entry is made where the balance is changed, so no part is a remainder.

const std = @import("std");
const Allocator = std.mem.Allocator;
const fail = @import("../../system/system.zig").diagnostic.fail;
const accessors = @import("../accessors.zig");
const proposer = @import("../proposer.zig");
const State = @import("../state.zig").State;
const Deltas = @import("deltas.zig").Deltas;

/// Amounts are signed Gwei, and the rest are counts. `ts/state/income/period.ts` has this order.
pub const Entry = enum {
    attestation_rewards,
    proposal_rewards,
    sync_rewards,
    penalties,
    slashings,
    deposits,
    withdrawals,
    consolidations,
    attestations_due,
    attestations_missed,
    proposals_due,
    proposals_missed,
    sync_due,
    sync_missed,
};

pub const Row = [std.enums.values(Entry).len]i64;

pub const Ledger = struct {
    gpa: Allocator,
    /// Ascending, and below `rest_from`. Their rows come first.
    chosen: []const u32,
    /// Every validator from this index on has a row too, which takes in those that join.
    rest_from: u32,
    /// Those that are missing at the end are all zeros.
    rows: std.ArrayList(Row) = .empty,

    pub fn init(gpa: Allocator, chosen: []const u32, rest_from: u32) !Ledger {
        for (chosen, 1..) |index, next| {
            if (index < if (next < chosen.len) chosen[next] else rest_from) continue;
            return fail(error.InvalidArgument, "Indices must ascend, but {d} does not.", .{index});
        }
        return .{ .gpa = gpa, .chosen = try gpa.dupe(u32, chosen), .rest_from = rest_from };
    }

    pub fn deinit(ledger: *Ledger) void {
        ledger.gpa.free(ledger.chosen);
        ledger.rows.deinit(ledger.gpa);
    }

    pub fn rowCount(ledger: *const Ledger, validator_count: u64) usize {
        return ledger.chosen.len + (validator_count -| ledger.rest_from);
    }

    /// Copies the rows out, and starts again from zeros.
    pub fn take(ledger: *Ledger, output: []Row) void {
        const count = @min(output.len, ledger.rows.items.len);
        @memcpy(output[0..count], ledger.rows.items[0..count]);
        @memset(output[count..], @splat(0));
        ledger.rows.clearRetainingCapacity();
    }

    /// `index` is that of a validator.
    pub fn post(ledger: *Ledger, index: u64, entry: Entry, amount: i65) !void {
        const position = ledger.positionOf(@intCast(index)) orelse return;
        try ledger.reach(position + 1);
        try add(&ledger.rows.items[position], entry, amount);
    }

    /// For the state's slot. A slashed validator may not propose, and so has no such duty.
    pub fn postProposal(ledger: *Ledger, state: *State, outcome: enum { made, missed }) !void {
        const proposers = try proposer.getProposers(state, state.epoch());
        const index = proposers[state.slot() % proposers.len];
        if (outcome == .missed and (try state.validators().get(index)).slashed != 0) return;
        try ledger.post(index, .proposals_due, 1);
        if (outcome == .missed) try ledger.post(index, .proposals_missed, 1);
    }

    /// Comes just before the epoch step applies `of_epoch`, a `Rule` of any fork.
    pub fn postEpoch(ledger: *Ledger, state: *const State, of_epoch: anytype) !void {
        var rule = of_epoch;
        const previous_epoch = accessors.getPreviousEpoch(state);
        const row_count = ledger.rowCount(rule.marks.len);
        try ledger.reach(row_count);
        for (ledger.rows.items[0..row_count], 0..) |*row, position| {
            const index = ledger.indexAt(position);
            if (index >= rule.marks.len or !rule.concerns(index)) continue;
            const balance = (try state.balances().get(index)).*;
            var deltas: Deltas = undefined;
            // The step meets the same overflow, and reports it.
            rule.getDeltas(index, &deltas) catch return;
            _ = @TypeOf(rule).apply(&deltas, balance) catch return;
            try addDeltas(row, &deltas);

            const validator = try state.validators().get(index);
            if (validator.slashed != 0 or !validator.isActive(previous_epoch)) continue;
            try add(row, .attestations_due, 1);
            try add(row, .attestations_missed, @intFromBool(!rule.hasVoted(index)));
        }
    }

    fn positionOf(ledger: *const Ledger, index: u32) ?usize {
        if (index >= ledger.rest_from) return ledger.chosen.len + (index - ledger.rest_from);
        return std.sort.binarySearch(u32, ledger.chosen, index, order);
    }

    fn indexAt(ledger: *const Ledger, position: usize) u64 {
        if (position < ledger.chosen.len) return ledger.chosen[position];
        return ledger.rest_from + (position - ledger.chosen.len);
    }

    fn reach(ledger: *Ledger, row_count: usize) Allocator.Error!void {
        try ledger.rows.appendNTimes(ledger.gpa, @splat(0), row_count -| ledger.rows.items.len);
    }
};

fn order(left: u32, right: u32) std.math.Order {
    return std.math.order(left, right);
}

fn addDeltas(row: *Row, deltas: *const Deltas) !void {
    inline for (comptime std.enums.values(Deltas.Key)) |component| {
        const delta = deltas.get(component);
        const is_proposal = component == .proposer_inclusion;
        try add(row, if (is_proposal) .proposal_rewards else .attestation_rewards, delta.reward);
        try add(row, .penalties, -@as(i65, delta.penalty));
    }
}

fn add(row: *Row, entry: Entry, amount: i65) error{Overflow}!void {
    const total = &row[@intFromEnum(entry)];
    total.* = std.math.cast(i64, @as(i66, total.*) + amount) orelse
        return fail(error.Overflow, "a validator's {t} come to 2^63 Gwei or more.", .{entry});
}

test "rows are of the chosen and of those who join, and start again once taken" {
    var ledger: Ledger = try .init(std.testing.allocator, &.{ 2, 7 }, 10);
    defer ledger.deinit();
    for ([_]u64{ 7, 3, 11, 7 }) |index| try ledger.post(index, .attestation_rewards, -5);
    var rows: [5]Row = undefined;
    try std.testing.expectEqual(rows.len, ledger.rowCount(13));
    for ([_][5]i64{ .{ 0, -10, 0, -5, 0 }, @splat(0) }) |expected| {
        ledger.take(&rows);
        for (rows, expected) |row, amount| try std.testing.expectEqual(amount, row[0]);
    }
    try std.testing.expectError(error.Overflow, ledger.post(2, .deposits, 1 << 63));
}
