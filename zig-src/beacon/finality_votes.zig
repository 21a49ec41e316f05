//! The stake that voted for the targets of the previous and the current epoch. Slashed validators
//! do not count. Phase0 keeps the attestations themselves, and later forks a byte of flags each.

const std = @import("std");
const system = @import("../system/system.zig");
const accessors = @import("accessors.zig");
const List = @import("list.zig").List;
const pending = @import("pending_attestation.zig");
const Field = @import("schema.zig").Field;
const Preset = @import("preset.zig").Preset;
const State = @import("state.zig").State;

const timely_target_flag = 1 << 1;

/// In Gwei, the previous epoch's first. As any total balance, each is at least one increment.
pub fn getTargetBalances(state: *State) ![2]u64 {
    const sums: [2]u128 = if (state.fork().atLeast(.altair)) try sumFlags(state) else .{
        try sumAttestations(state, .previous_epoch_attestations, accessors.getPreviousEpoch(state)),
        try sumAttestations(state, .current_epoch_attestations, state.epoch()),
    };
    const preset = state.preset();
    return .{ try getTotalBalance(preset, sums[0]), try getTotalBalance(preset, sums[1]) };
}

/// Of voters whose effective balances add up to `sum`.
pub fn getTotalBalance(preset: *const Preset, sum: u128) error{Overflow}!u64 {
    if (std.math.cast(u64, sum)) |exact| return @max(preset.effective_balance_increment, exact);
    const message = "the voters' balances must add up to less than 2^64 Gwei, not {d}.";
    return system.diagnostic.fail(error.Overflow, message, .{sum});
}

fn sumFlags(state: *const State) ![2]u128 {
    var scan: FlagScan = .{ .state = state, .lists = .{
        state.list(u8, .previous_epoch_participation),
        state.list(u8, .current_epoch_participation),
    } };
    const validators = state.validators();
    if (validators.count() == 0) return scan.sums;
    for (scan.lists) |list| _ = try list.get(validators.count() - 1);
    system.parallel.run(state.thread_count, validators.runCount(), &scan, FlagScan.addRun);
    return scan.sums;
}

const FlagScan = struct {
    state: *const State,
    /// Neither is shorter than the registry.
    lists: [2]List(u8),
    mutex: system.Mutex = .init,
    sums: [2]u128 = .{ 0, 0 },

    fn addRun(scan: *FlagScan, run_index: usize) void {
        const run = scan.state.validators().run(run_index);
        const epochs = [2]u64{ accessors.getPreviousEpoch(scan.state), scan.state.epoch() };
        var readers = [2]FlagReader{ .{ .list = scan.lists[0] }, .{ .list = scan.lists[1] } };
        var sums: [2]u128 = .{ 0, 0 };
        for (run.items, run.first..) |*validator, index| {
            if (validator.slashed != 0) continue;
            inline for (&readers, epochs, &sums) |*reader, epoch, *sum| {
                const voted = reader.at(index) & timely_target_flag != 0;
                if (voted and validator.isActive(epoch)) sum.* += validator.effective_balance;
            }
        }
        scan.mutex.lock();
        defer scan.mutex.unlock();
        for (&scan.sums, sums) |*total, sum| total.* += sum;
    }
};

/// Reads at ascending indices, without looking up the page each time.
const FlagReader = struct {
    list: List(u8),
    run: List(u8).Run = .{ .first = 0, .items = &.{} },
    next_run: usize = 0,

    fn at(reader: *FlagReader, index: u64) u8 {
        while (index - reader.run.first >= reader.run.items.len) : (reader.next_run += 1) {
            reader.run = reader.list.run(reader.next_run);
        }
        return reader.run.items[index - reader.run.first];
    }
};

/// `get_attesting_balance` of `get_matching_target_attestations`.
fn sumAttestations(state: *State, field: Field, epoch: u64) !u128 {
    const attestations = state.column(field).whole();
    // At an epoch's first slot there are none, and no target root yet either.
    if (attestations.count() == 0) return 0;
    const target = try accessors.getBlockRoot(state, epoch);
    var counted: std.DynamicBitSetUnmanaged = try .initEmpty(state.gpa, state.validators().count());
    defer counted.deinit(state.gpa);

    var sum: u128 = 0;
    for (0..attestations.count()) |position| {
        const attestation: pending.PendingAttestation = .of(attestations.child(position));
        if (!std.mem.eql(u8, &attestation.data.target.root, &target)) continue;
        const attesters = try pending.getAttestingIndices(state, attestation);
        defer attesters.deinit();
        for (attesters.items) |member| {
            if (counted.isSet(member)) continue;
            counted.set(member);
            const validator = try state.validators().get(member);
            if (validator.slashed == 0) sum += validator.effective_balance;
        }
    }
    return sum;
}
