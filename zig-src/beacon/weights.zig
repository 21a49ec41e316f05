//! How the base reward is divided among a validator's duties, from Altair on.

/// Of a timely vote for the source, the target and the head.
pub const participation_flags = [3]u64{ 14, 26, 14 };
pub const sync_reward = 2;
pub const proposer = 8;
pub const denominator = 64;
