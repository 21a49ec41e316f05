//! Copies one field of many validators into a packed array.

const std = @import("std");
const system = @import("../system/system.zig");
const State = @import("state.zig").State;
const Status = @import("status.zig").Status;
const Validator = @import("validator.zig").Validator;

pub const Column = enum {
    pubkey,
    withdrawal_credentials,
    effective_balance,
    slashed,
    activation_eligibility_epoch,
    activation_epoch,
    exit_epoch,
    withdrawable_epoch,

    /// All of the above.
    validator,
    balance,
    status,
    /// The effective balance in increments.
    increments,
    /// The same, but zero for a validator that is slashed or not active.
    voting_increments,

    pub fn itemSize(column: Column) usize {
        return switch (column) {
            inline else => |known| @sizeOf(known.Item()),
        };
    }

    fn Item(comptime column: Column) type {
        return switch (column) {
            .validator => Validator,
            .balance => u64,
            .status => Status,
            .increments, .voting_increments => u16,
            else => @FieldType(Validator, @tagName(column)),
        };
    }

    fn read(comptime column: Column, state: *const State, epoch: u64, row: Row) !column.Item() {
        const validator = row.validator;
        return switch (column) {
            .validator => validator.*,
            .balance => (try state.balances().get(row.index)).*,
            .status => .of(validator, epoch),
            .increments => increments(state, row),
            .voting_increments => {
                const votes = validator.isActive(epoch) and validator.slashed == 0;
                return if (votes) increments(state, row) else 0;
            },
            else => @field(validator, @tagName(column)),
        };
    }
};

const Row = struct { index: u64, validator: *const Validator };

fn increments(state: *const State, row: Row) error{Overflow}!u16 {
    const count = row.validator.effective_balance / state.preset().effective_balance_increment;
    const message = "expected an effective balance of at most 65535 increments, " ++
        "but validator {d} has {d}.";
    return std.math.cast(u16, count) orelse
        system.diagnostic.fail(error.Overflow, message, .{ row.index, count });
}

/// `output` has an item for each of `indices`, or without them for each validator.
pub fn copy(
    state: *const State,
    column: Column,
    epoch: u64,
    indices: ?[]const u32,
    output: []u8,
) !void {
    switch (column) {
        inline else => |known| {
            var job: Copy(known) = .{ .state = state, .epoch = epoch, .output = @ptrCast(output) };
            return if (indices) |some| job.copySome(some) else job.copyAll();
        },
    }
}

fn Copy(comptime column: Column) type {
    return struct {
        state: *const State,
        epoch: u64,
        output: []align(1) column.Item(),
        first_failed_run: std.atomic.Value(usize) = .init(none),

        const none = std.math.maxInt(usize);

        fn copySome(job: *@This(), indices: []const u32) !void {
            for (job.output, indices) |*item, index| {
                const validator = try job.state.validators().get(index);
                item.* = try job.read(.{ .index = index, .validator = validator });
            }
        }

        fn copyAll(job: *@This()) !void {
            const run_count = job.state.validators().runCount();
            system.parallel.run(job.state.thread_count, run_count, job, attemptRun);
            // An error's message stays on the thread that failed, so this one fails again.
            if (job.first_failed_run.raw != none) try job.copyRun(job.first_failed_run.raw);
        }

        fn attemptRun(job: *@This(), run_index: usize) void {
            job.copyRun(run_index) catch {
                _ = job.first_failed_run.fetchMin(run_index, .monotonic);
            };
        }

        fn copyRun(job: *@This(), run_index: usize) !void {
            const run = job.state.validators().run(run_index);
            for (run.items, run.first..) |*validator, index| {
                job.output[index] = try job.read(.{ .index = index, .validator = validator });
            }
        }

        fn read(job: *const @This(), row: Row) !column.Item() {
            return column.read(job.state, job.epoch, row);
        }
    };
}
