//! The specification's questions about one validator at the end of an epoch, with all that they
//! read from the state looked up once.

const std = @import("std");
const accessors = @import("../accessors.zig");
const far_future_epoch = accessors.far_future_epoch;
const Config = @import("../config.zig").Config;
const State = @import("../state.zig").State;
const Validator = @import("../validator.zig").Validator;

pub const Standing = struct {
    epoch: u64,
    previous_epoch: u64,
    /// The withdrawable epoch of the slashed validators whose penalty is due.
    slashing_epoch: u64,
    ejection_balance: u64,
    /// The least and the most effective balance that enter the activation queue.
    queue_balances: [2]u64,

    pub fn of(state: *const State, config: *const Config) !Standing {
        const preset = state.preset();
        return .{
            .epoch = state.epoch(),
            .previous_epoch = accessors.getPreviousEpoch(state),
            .slashing_epoch = state.epoch() + preset.epochs_per_slashings_vector / 2,
            .ejection_balance = try config.get(.ejection_balance),
            .queue_balances = if (state.fork().atLeast(.electra))
                .{ preset.min_activation_balance, std.math.maxInt(u64) }
            else
                .{ preset.max_effective_balance, preset.max_effective_balance },
        };
    }

    /// Whether it is in `get_eligible_validator_indices`.
    pub fn isEligible(standing: Standing, validator: *const Validator) bool {
        if (validator.isActive(standing.previous_epoch)) return true;
        return validator.slashed != 0 and
            standing.previous_epoch + 1 < validator.withdrawable_epoch;
    }

    pub fn isEligibleForActivationQueue(standing: Standing, validator: *const Validator) bool {
        if (validator.activation_eligibility_epoch != far_future_epoch) return false;
        const least, const most = standing.queue_balances;
        return validator.effective_balance >= least and validator.effective_balance <= most;
    }

    /// One that is already leaving counts too: `initiate_validator_exit` passes over it.
    pub fn isEjected(standing: Standing, validator: *const Validator) bool {
        return validator.isActive(standing.epoch) and
            validator.effective_balance <= standing.ejection_balance;
    }

    pub fn isSlashingDue(standing: Standing, validator: *const Validator) bool {
        return validator.slashed != 0 and validator.withdrawable_epoch == standing.slashing_epoch;
    }

    /// Whether registry updates or slashings may concern it, whatever becomes final before them.
    pub fn isNotable(standing: Standing, validator: *const Validator) bool {
        return validator.activation_epoch == far_future_epoch or
            standing.isEligibleForActivationQueue(validator) or
            standing.isEjected(validator) or
            standing.isSlashingDue(validator);
    }
};

pub fn isEligibleForActivation(state: *const State, validator: *const Validator) bool {
    if (validator.activation_epoch != far_future_epoch) return false;
    const finalized = state.value(accessors.Checkpoint, .finalized_checkpoint);
    return validator.activation_eligibility_epoch <= finalized.epoch;
}
