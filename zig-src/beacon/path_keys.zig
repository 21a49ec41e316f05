//! The index that a public key stands for in a path such as `balances[0x93...]`.

const std = @import("std");
const fail = @import("../system/system.zig").diagnostic.fail;
const Builder = @import("builder.zig").Builder;
const pubkeys = @import("pubkeys.zig");
const Pubkey = pubkeys.Pubkey;
const State = @import("state.zig").State;
const PendingDeposit = @import("transition/deposits.zig").PendingDeposit;

const ListByValidator = enum {
    validators,
    balances,
    previous_epoch_participation,
    current_epoch_participation,
    inactivity_scores,
};

pub const PathKeys = struct {
    state: *const State,

    /// `field` is one that the state has. Null if it takes no key.
    pub fn indexOf(keys: PathKeys, field: []const u8, pubkey: *const Pubkey) !?u64 {
        if (std.mem.eql(u8, field, "builders")) return try builderIndex(keys.state, pubkey);
        if (std.meta.stringToEnum(ListByValidator, field) == null) return null;
        return try validatorIndex(keys.state, pubkey);
    }
};

/// By the index of keys, since paths come one at a time and each would otherwise scan.
fn validatorIndex(state: *const State, pubkey: *const Pubkey) !u64 {
    if (try pubkeys.findValidator(state, pubkey)) |index| return index;
    if (state.fork().atLeast(.electra)) {
        if (firstWith(state.list(PendingDeposit, .pending_deposits), pubkey)) |position| {
            const message = "no validator has the key 0x{x} yet: it waits in " ++
                "pending_deposits[{d}], and has no index until that is processed.";
            return fail(error.IndexOutOfRange, message, .{ pubkey, position });
        }
    }
    return fail(error.IndexOutOfRange, "no validator has the key 0x{x}.", .{pubkey});
}

fn builderIndex(state: *const State, pubkey: *const Pubkey) !u64 {
    return firstWith(state.list(Builder, .builders), pubkey) orelse
        fail(error.IndexOutOfRange, "no builder has the key 0x{x}.", .{pubkey});
}

fn firstWith(list: anytype, pubkey: *const Pubkey) ?u64 {
    for (0..list.runCount()) |run_index| {
        const run = list.run(run_index);
        for (run.items, run.first..) |*item, index| {
            if (std.mem.eql(u8, &item.pubkey, pubkey)) return index;
        }
    }
    return null;
}
