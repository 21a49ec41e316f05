//! Selects and counts the validators that pass a filter.

const std = @import("std");
const Allocator = std.mem.Allocator;
const ssz = @import("../ssz/ssz.zig");
const system = @import("../system/system.zig");
const pubkeys = @import("pubkeys.zig");
const State = @import("state.zig").State;
const Status = @import("status.zig").Status;
const Validator = @import("validator.zig").Validator;

/// A validator passes if it meets every condition.
pub const Filter = struct {
    /// The epoch at which statuses are judged.
    epoch: u64,
    statuses: Status.Set = .initFull(),
    address: ?[20]u8 = null,
    /// As `resolveIds` gives them: ascending, distinct and within the registry.
    indices: ?[]const u32 = null,

    /// The validator's status if it passes, `indices` apart.
    fn admit(filter: *const Filter, validator: *const Validator) ?Status {
        if (filter.address) |*address| {
            if (!std.mem.eql(u8, validator.withdrawalAddress(), address)) return null;
            if (!validator.hasExecutionWithdrawalCredential()) return null;
        }
        const status: Status = .of(validator, filter.epoch);
        return if (filter.statuses.contains(status)) status else null;
    }
};

/// The validators named by index or by key. As in the Beacon API, unknown ones are dropped.
pub fn resolveIds(
    state: *const State,
    arena: Allocator,
    indices: []const u32,
    keys: []const pubkeys.Pubkey,
) Allocator.Error![]const u32 {
    const all = try arena.alloc(u32, indices.len + keys.len);
    @memcpy(all[0..indices.len], indices);
    try pubkeys.findValidators(state, keys, all[indices.len..]);
    std.mem.sortUnstable(u32, all, {}, std.sort.asc(u32));

    var count: usize = 0;
    for (all) |index| {
        if (index >= state.validators().count()) break;
        if (count > 0 and all[count - 1] == index) continue;
        all[count] = index;
        count += 1;
    }
    return all[0..count];
}

/// Writes the indices from `from` on that pass, ascending, until `output` is full, and returns
/// them. The cost is that of the stretch of the registry which they span, wherever it lies.
pub fn select(state: *const State, filter: *const Filter, from: u64, output: []u32) []u32 {
    var selected: std.ArrayList(u32) = .initBuffer(output);
    if (filter.indices) |indices| {
        for (indices[std.sort.partitionPoint(u32, indices, from, isBefore)..]) |index| {
            if (filter.admit(state.validators().get(index) catch unreachable) == null) continue;
            selected.appendBounded(index) catch break;
        }
    } else if (from < state.validators().count()) {
        scan(state, filter, from, &selected);
    }
    return selected.items;
}

fn isBefore(from: u64, index: u32) bool {
    return index < from;
}

/// Waves of runs double in size, so that a short page reads little and a long search has threads.
fn scan(state: *const State, filter: *const Filter, from: u64, selected: *std.ArrayList(u32)) void {
    const validators = state.validators();
    var marks: [Wave.run_count_max]Wave.Marks = undefined;
    var wave: Wave = .{ .state = state, .filter = filter, .marks = &marks };
    wave.first_run = runOf(state, from);
    var size: usize = 1;
    while (wave.first_run < validators.runCount()) : (size = @min(2 * size, marks.len)) {
        const run_count = @min(size, validators.runCount() - wave.first_run);
        const thread_count = if (run_count < Wave.threaded_run_count_min) 1 else state.thread_count;
        system.parallel.run(thread_count, run_count, &wave, Wave.mark);
        for (marks[0..run_count], wave.first_run..) |*run_marks, run_index| {
            const first = validators.run(run_index).first;
            var offsets = run_marks.iterator(.{});
            while (offsets.next()) |offset| {
                if (first + offset < from) continue;
                selected.appendBounded(@intCast(first + offset)) catch return;
            }
            if (selected.items.len == selected.capacity) return;
        }
        wave.first_run += run_count;
    }
}

const Wave = struct {
    state: *const State,
    filter: *const Filter,
    marks: []Marks,
    first_run: usize = 0,

    const Marks = std.StaticBitSet(1 << @import("../ssz/page.zig").depth_max);
    const run_count_max = 512;
    const threaded_run_count_min = 128;

    fn mark(wave: *const Wave, task: usize) void {
        var marks: Marks = .initEmpty();
        for (wave.state.validators().run(wave.first_run + task).items, 0..) |*validator, offset| {
            marks.setValue(offset, wave.filter.admit(validator) != null);
        }
        wave.marks[task] = marks;
    }
};

/// The run that holds the validator at `index`.
fn runOf(state: *const State, index: u64) usize {
    var low: usize = 0;
    var high = state.validators().runCount();
    while (high - low > 1) {
        const middle = (low + high) / 2;
        if (state.validators().run(middle).first <= index) low = middle else high = middle;
    }
    return low;
}

/// Sums are wide, because nothing bounds a balance in a state that was never a chain's.
pub const Total = struct { count: u64 = 0, balance: u128 = 0, effective_balance: u128 = 0 };
pub const Totals = std.EnumArray(Status, Total);

/// Counting alone leaves the sums at zero, and does not read the balances.
pub const Detail = enum { counts, balances };

pub fn totalByStatus(state: *const State, filter: *const Filter, comptime detail: Detail) !Totals {
    const validators = state.validators();
    if (detail == .balances and validators.count() > 0) {
        try ssz.checkIndex("balances", validators.count() - 1, state.balances().count());
    }
    var tally: Tally(detail) = .{ .state = state, .filter = filter };
    if (filter.indices) |indices| {
        for (indices) |index| tally.add(try validators.get(index), index);
    } else {
        const addRun = Tally(detail).addRun;
        system.parallel.run(state.thread_count, validators.runCount(), &tally, addRun);
    }
    return tally.totals;
}

fn Tally(comptime detail: Detail) type {
    return struct {
        state: *const State,
        filter: *const Filter,
        mutex: system.Mutex = .init,
        totals: Totals = .initFill(.{}),

        fn addRun(tally: *@This(), run_index: usize) void {
            const run = tally.state.validators().run(run_index);
            // A copy, so that the loop reads no cache line that another thread writes.
            var own: @This() = .{ .state = tally.state, .filter = tally.filter };
            for (run.items, run.first..) |*validator, index| own.add(validator, index);

            tally.mutex.lock();
            defer tally.mutex.unlock();
            for (&tally.totals.values, own.totals.values) |*total, part| {
                total.count += part.count;
                total.balance += part.balance;
                total.effective_balance += part.effective_balance;
            }
        }

        fn add(tally: *@This(), validator: *const Validator, index: u64) void {
            const total = tally.totals.getPtr(tally.filter.admit(validator) orelse return);
            total.count += 1;
            if (detail == .counts) return;
            total.balance += (tally.state.balances().get(index) catch unreachable).*;
            total.effective_balance += validator.effective_balance;
        }
    };
}
