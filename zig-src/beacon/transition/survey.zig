//! One pass over the registry, which the steps of an epoch share. It leaves two bytes a validator
//! in place of 121, the sums that the steps divide by, and the few pages worth a second look.
//!
//! No step before the effective balance updates changes what it records: exits and activations
//! take effect epochs later, and validators that deposits add lie past its end.

const std = @import("std");
const system = @import("../../system/system.zig");
const accessors = @import("../accessors.zig");
const Config = @import("../config.zig").Config;
const getTotalBalance = @import("../finality_votes.zig").getTotalBalance;
const List = @import("../list.zig").List;
const Preset = @import("../preset.zig").Preset;
const State = @import("../state.zig").State;
const Validator = @import("../validator.zig").Validator;
const Standing = @import("standing.zig").Standing;

/// A tag's value is the flag's index.
pub const Flag = enum(u2) { timely_source, timely_target, timely_head };
pub const flag_count = std.enums.values(Flag).len;

pub const increment = @import("../stakes.zig").increment;

/// What rewards need to know of a validator.
pub const Mark = packed struct(u16) {
    /// The flags for which it is in `get_unslashed_participating_indices` of the previous epoch.
    flags: u3,
    /// Whether it is in `get_eligible_validator_indices`.
    eligible: bool,
    /// The effective balance, or `irregular` for one that no chain gives a validator.
    increments: u12,

    const irregular = std.math.maxInt(u12);

    pub fn has(mark: Mark, flag: Flag) bool {
        return mark.flags >> @intFromEnum(flag) & 1 != 0;
    }

    /// Null if only the registry can tell.
    pub fn effectiveBalance(mark: Mark) ?u64 {
        return if (mark.increments == irregular) null else mark.increments * increment;
    }

    /// The same, from the registry if need be. `index` is the mark's own.
    pub inline fn effectiveBalanceIn(mark: Mark, validators: List(Validator), index: u64) u64 {
        return mark.effectiveBalance() orelse
            (validators.get(index) catch unreachable).effective_balance;
    }
};

pub const Survey = struct {
    /// By validator index.
    marks: []Mark,
    /// By page of the registry: whether registry updates or slashings may concern anyone in it.
    notable: []bool,
    sums: Sums,
    preset: *const Preset,

    /// Balances are in Gwei, and wide enough that adding cannot overflow.
    const Sums = struct {
        active_count: u64 = 0,
        active: u128 = 0,
        previous: [flag_count]u128 = @splat(0),
        current_target: u128 = 0,
    };

    /// Also spares `getTotalActiveBalance` its own pass.
    pub fn init(arena: std.mem.Allocator, state: *State, config: *const Config) !Survey {
        const validators = state.validators();
        var scan: Scan = .{ .state = state, .standing = try .of(state, config) };
        if (state.fork().atLeast(.altair)) scan.participation = .{
            try state.list(u8, .previous_epoch_participation).atLeast(validators.count()),
            try state.list(u8, .current_epoch_participation).atLeast(validators.count()),
        };
        scan.marks = try arena.alloc(Mark, validators.count());
        scan.notable = try arena.alloc(bool, validators.runCount());

        const task_count = (validators.runCount() + Scan.runs_per_task - 1) / Scan.runs_per_task;
        system.parallel.run(accessors.scanThreadCount(state), task_count, &scan, Scan.task);
        if (std.math.cast(u64, scan.sums.active)) |total| {
            state.epoch_cache.total_active_balance.store(@max(increment, total), .monotonic);
        }
        return .{
            .marks = scan.marks,
            .notable = scan.notable,
            .sums = scan.sums,
            .preset = state.preset(),
        };
    }

    /// `get_total_balance` of `get_unslashed_participating_indices`, in the previous epoch.
    pub fn previousBalance(survey: *const Survey, flag: Flag) error{Overflow}!u64 {
        return getTotalBalance(survey.preset, survey.sums.previous[@intFromEnum(flag)]);
    }

    /// The same for the current epoch's target.
    pub fn currentTargetBalance(survey: *const Survey) error{Overflow}!u64 {
        return getTotalBalance(survey.preset, survey.sums.current_target);
    }

    /// Ascending. They include all whom registry updates or slashings concern.
    pub fn notableIndices(survey: *const Survey, state: *const State) NotableIndices {
        return .{ .survey = survey, .state = state };
    }
};

/// Keeps no pointer into the registry, which may be edited meanwhile.
const NotableIndices = struct {
    survey: *const Survey,
    state: *const State,
    next_page: usize = 0,
    index: u64 = 0,
    end: u64 = 0,

    pub fn next(indices: *NotableIndices) ?u64 {
        if (indices.index == indices.end) {
            const notable = indices.survey.notable;
            const page = std.mem.findScalarPos(bool, notable, indices.next_page, true) orelse
                return null;
            const run = indices.state.validators().run(page);
            indices.next_page = page + 1;
            indices.index = run.first;
            indices.end = run.first + run.items.len;
        }
        defer indices.index += 1;
        return indices.index;
    }
};

const Scan = struct {
    state: *const State,
    standing: Standing,
    /// Of the previous and the current epoch. Phase0 has none.
    participation: ?[2]List(u8) = null,
    marks: []Mark = &.{},
    notable: []bool = &.{},
    mutex: system.Mutex = .init,
    sums: Survey.Sums = .{},

    const runs_per_task = 32;
    /// A page has no more leaves.
    const run_size_max = 256;

    fn task(scan: *Scan, task_index: usize) void {
        var sums: Survey.Sums = .{};
        const first = task_index * runs_per_task;
        for (first..@min(first + runs_per_task, scan.notable.len)) |run_index| {
            scan.notable[run_index] = scan.markRun(scan.state.validators().run(run_index), &sums);
        }
        scan.mutex.lock();
        defer scan.mutex.unlock();
        scan.sums.active_count += sums.active_count;
        scan.sums.active += sums.active;
        scan.sums.current_target += sums.current_target;
        for (&scan.sums.previous, sums.previous) |*total, sum| total.* += sum;
    }

    /// Returns whether the run is notable.
    fn markRun(scan: *const Scan, run: List(Validator).Run, sums: *Survey.Sums) bool {
        const count = run.items.len;
        var votes: [2][run_size_max]u8 = @splat(@splat(0));
        if (scan.participation) |lists| for (lists, &votes) |list, *copy| {
            list.column.serializeRange(run.first, copy[0..count]);
        };
        const standing = scan.standing;
        const marks = scan.marks[run.first..][0..count];
        // By flags. Most validators have them all, so one addition stands for three.
        var previous: [1 << flag_count]u128 = @splat(0);
        var notable = false;
        for (run.items, votes[0][0..count], votes[1][0..count], marks) |*v, before, now, *mark| {
            v.prefetchAhead();
            const balance = v.effective_balance;
            const voted = v.slashed == 0 and v.isActive(standing.previous_epoch);
            const flags: u3 = if (voted) @truncate(before) else 0;
            mark.* = .{
                .flags = flags,
                .eligible = standing.isEligible(v),
                .increments = incrementsOf(balance),
            };
            previous[flags] += balance;
            notable = notable or standing.isNotable(v);
            if (!v.isActive(standing.epoch)) continue;
            sums.active_count += 1;
            sums.active += balance;
            const on_target = now >> @intFromEnum(Flag.timely_target) & 1 != 0;
            if (on_target and v.slashed == 0) sums.current_target += balance;
        }
        for (previous, 0..) |sum, flags| for (&sums.previous, 0..) |*total, flag_index| {
            if (flags >> @intCast(flag_index) & 1 != 0) total.* += sum;
        };
        return notable;
    }

    fn incrementsOf(balance: u64) u12 {
        if (balance % increment != 0) return Mark.irregular;
        return @min(balance / increment, Mark.irregular);
    }
};
