//! The Beacon API's validator statuses.

const std = @import("std");
const far_future_epoch = @import("accessors.zig").far_future_epoch;
const Validator = @import("validator.zig").Validator;

/// In the order of a validator's life. A tag's value is its code in the `status` column.
pub const Status = enum(u8) {
    pending_initialized,
    pending_queued,
    active_ongoing,
    active_exiting,
    active_slashed,
    exited_unslashed,
    exited_slashed,
    withdrawal_possible,
    withdrawal_done,

    pub const Set = std.EnumSet(Status);

    pub fn of(validator: *const Validator, epoch: u64) Status {
        const slashed = validator.slashed != 0;
        if (epoch < validator.activation_epoch) {
            const queued = validator.activation_eligibility_epoch != far_future_epoch;
            return if (queued) .pending_queued else .pending_initialized;
        }
        if (validator.exit_epoch == far_future_epoch) return .active_ongoing;
        if (epoch < validator.exit_epoch) return if (slashed) .active_slashed else .active_exiting;
        if (epoch < validator.withdrawable_epoch) {
            return if (slashed) .exited_slashed else .exited_unslashed;
        }
        return if (validator.effective_balance != 0) .withdrawal_possible else .withdrawal_done;
    }
};

test "each status begins at its epoch" {
    var validator = std.mem.zeroes(Validator);
    validator.activation_epoch = 1;
    validator.exit_epoch = 2;
    validator.withdrawable_epoch = 3;
    const life = [_]Status{ .pending_queued, .active_exiting, .exited_unslashed, .withdrawal_done };
    for (life, 0..) |status, epoch| {
        try std.testing.expectEqual(status, Status.of(&validator, epoch));
    }
}
