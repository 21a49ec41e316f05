//! Effective balances at two bytes each. A block weighs tens of thousands of scattered votes, and
//! in the registry each would be a miss in every cache.

const std = @import("std");
const system = @import("../system/system.zig");
const accessors = @import("accessors.zig");
const Preset = @import("preset.zig").Preset;
const State = @import("state.zig").State;

/// The same in every preset, and a constant divisor costs a multiplication.
pub const increment = (Preset{}).effective_balance_increment;

comptime {
    for (std.enums.values(Preset.Name)) |name| {
        std.debug.assert(Preset.of(name).effective_balance_increment == increment);
    }
}

/// For an effective balance that no chain gives a validator.
const irregular = std.math.maxInt(u16);

pub const Stakes = struct {
    state: *const State,
    increments: []const u16,

    /// The first call of an epoch scans the registry, and spares `getTotalActiveBalance` its pass.
    pub fn of(state: *const State) error{OutOfMemory}!Stakes {
        const known = &state.epoch_cache.stakes;
        known.mutex.lock();
        defer known.mutex.unlock();
        if (known.value == null) known.value = try scan(state);
        return .{ .state = state, .increments = @ptrCast(@alignCast(known.value.?.bytes)) };
    }

    pub inline fn prefetch(stakes: Stakes, index: u32) void {
        @prefetch(stakes.increments.ptr + index, .{});
    }

    pub inline fn effectiveBalance(stakes: Stakes, index: u32) error{IndexOutOfRange}!u64 {
        const count = if (index < stakes.increments.len) stakes.increments[index] else irregular;
        if (count != irregular) return count * increment;
        return (try stakes.state.validators().get(index)).effective_balance;
    }
};

fn scan(state: *const State) !*system.Buffer {
    const validators = state.validators();
    const buffer = try system.Buffer.create(state.gpa, validators.count() * @sizeOf(u16));
    var job: Scan = .{ .state = state, .increments = @ptrCast(@alignCast(buffer.bytes)) };
    system.parallel.run(accessors.scanThreadCount(state), validators.runCount(), &job, Scan.run);
    if (std.math.cast(u64, job.active)) |total| {
        state.epoch_cache.total_active_balance.store(@max(increment, total), .monotonic);
    }
    return buffer;
}

const Scan = struct {
    state: *const State,
    increments: []u16,
    mutex: system.Mutex = .init,
    active: u128 = 0,

    fn run(job: *Scan, run_index: usize) void {
        const part = job.state.validators().run(run_index);
        const epoch = job.state.epoch();
        var active: u128 = 0;
        for (part.items, job.increments[part.first..][0..part.items.len]) |*validator, *count| {
            validator.prefetchAhead();
            const balance = validator.effective_balance;
            const is_whole = balance % increment == 0;
            count.* = if (is_whole) @min(balance / increment, irregular) else irregular;
            if (validator.isActive(epoch)) active += balance;
        }
        job.mutex.lock();
        defer job.mutex.unlock();
        job.active += active;
    }
};
