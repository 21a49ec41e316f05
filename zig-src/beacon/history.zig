//! The rings in which a state remembers its past, read only where they have not been overwritten.

const Chunk = @import("../hash/hash.zig").Chunk;
const fail = @import("../system/system.zig").diagnostic.fail;
const accessors = @import("accessors.zig");
const State = @import("state.zig").State;

pub fn getStateRootAtSlot(state: *const State, slot: u64) !Chunk {
    const roots = state.list(Chunk, .state_roots);
    if (state.slot() == 0) {
        const message = "a state at slot 0 has no earlier state roots, but got slot {d}.";
        return fail(error.SlotOutOfRange, message, .{slot});
    }
    const first = state.slot() -| roots.count();
    if (slot >= first and slot < state.slot()) return (try roots.get(slot % roots.count())).*;
    const message = "the state has the state roots of slots {d} to {d}, but got {d}.";
    return fail(error.SlotOutOfRange, message, .{ first, state.slot() - 1, slot });
}

/// The specification's `get_randao_mix` would answer with the mix of another epoch.
pub fn getRememberedRandaoMix(state: *const State, epoch: u64) error{EpochOutOfRange}!Chunk {
    const first = state.epoch() -| (state.preset().epochs_per_historical_vector - 1);
    if (epoch >= first and epoch <= state.epoch()) return accessors.getRandaoMix(state, epoch);
    const message = "the state has the RANDAO mixes of epochs {d} to {d}, but got {d}.";
    return fail(error.EpochOutOfRange, message, .{ first, state.epoch(), epoch });
}
