//! What an epoch's rewards and penalties do to one validator, by component. The `Rule` of
//! `rewards.zig` or `phase0_rewards.zig` computes them, for the epoch step and for a report alike.

const std = @import("std");

/// In Gwei. One of the two is zero.
pub const Delta = struct { reward: u64 = 0, penalty: u64 = 0 };

/// In the order in which the specification applies them. The first three are the votes.
pub const Component = enum {
    source,
    target,
    head,
    /// Phase0: the attester's share of the reward for inclusion.
    inclusion_delay,
    /// Phase0: the proposer's shares, for all the attesters that its blocks included first.
    proposer_inclusion,
    inactivity,
};

pub const Deltas = std.EnumArray(Component, Delta);
pub const none: Deltas = .initFill(.{});

/// Returns the balance after the penalty, which it lowers to what the balance could pay.
pub inline fn debit(delta: *Delta, balance: u64) u64 {
    const rest = balance -| delta.penalty;
    delta.penalty = @min(delta.penalty, balance);
    return rest;
}
