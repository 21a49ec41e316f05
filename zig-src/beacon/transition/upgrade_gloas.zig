//! Makes Gloas's first builders from the deposits that wait with builder credentials. For each
//! deposit the specification searches the registry, the builders and the queue; here one table says
//! who has claimed each key that a builder could have.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/gloas/fork.md

const std = @import("std");
const Builder = @import("../builder.zig").Builder;
const pubkeys = @import("../pubkeys.zig");
const State = @import("../state.zig").State;
const Context = @import("context.zig").Context;
const deposits = @import("deposits.zig");
const PendingDeposit = deposits.PendingDeposit;
const math = @import("math.zig");

/// The first deposit with a valid signature claims its key. `pending_validator` is the
/// specification's `is_pending_validator`.
const Claim = union(enum) { nobody, pending_validator, builder: u64 };

/// Lives in the context's arena.
pub const Onboarding = struct {
    queue: []PendingDeposit,
    /// Of the keys that come with builder credentials and are no validator's.
    claims: std.AutoHashMapUnmanaged(pubkeys.Pubkey, Claim) = .empty,

    pub fn init(context: *Context) !Onboarding {
        const arena = context.arena;
        const column = context.state.column(.pending_deposits);
        var onboarding: Onboarding = .{ .queue = try arena.alloc(PendingDeposit, column.count()) };
        column.serialize(std.mem.sliceAsBytes(onboarding.queue));

        var keys: std.ArrayList(pubkeys.Pubkey) = .empty;
        for (onboarding.queue) |*deposit| {
            if (deposit.isForBuilder()) try keys.append(arena, deposit.pubkey);
        }
        const indices = try arena.alloc(u32, keys.items.len);
        try pubkeys.findValidators(context.state, keys.items, indices);
        for (keys.items, indices) |key, index| {
            if (index == pubkeys.absent) try onboarding.claims.put(arena, key, .nobody);
        }
        return onboarding;
    }

    pub fn onboardBuildersFromPendingDeposits(onboarding: *Onboarding, context: *Context) !void {
        var kept: std.ArrayList(PendingDeposit) = .initBuffer(onboarding.queue);
        for (onboarding.queue) |deposit| {
            const claim = onboarding.claims.getPtr(deposit.pubkey);
            if (claim != null and try take(context, claim.?, &deposit)) continue;
            kept.appendAssumeCapacity(deposit);
        }
        try context.state.setBytes(.pending_deposits, std.mem.sliceAsBytes(kept.items));
    }
};

/// Whether the deposit leaves the queue: for a builder, or forfeited by a bad signature.
fn take(context: *Context, claim: *Claim, deposit: *const PendingDeposit) !bool {
    switch (claim.*) {
        .pending_validator => return false,
        .builder => |index| {
            const builder = try (try context.state.edit(Builder, .builders)).at(index);
            builder.balance = try math.add(builder.balance, deposit.amount);
            return true;
        },
        .nobody => {
            const is_for_builder = deposit.isForBuilder();
            if (!try deposits.isValidDepositSignature(context, deposit)) return is_for_builder;
            claim.* = if (is_for_builder)
                .{ .builder = try addBuilderToRegistry(context.state, deposit) }
            else
                .pending_validator;
            return is_for_builder;
        },
    }
}

/// Returns its index. No builder has left yet, so `get_index_for_new_builder` is the list's end.
fn addBuilderToRegistry(state: *State, deposit: *const PendingDeposit) !u64 {
    const builders = try state.edit(Builder, .builders);
    try builders.append(deposit.toBuilder(state));
    return builders.count() - 1;
}
