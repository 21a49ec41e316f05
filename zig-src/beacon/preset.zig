//! The constants that are fixed when a client is built, under the specification's names.
//! https://github.com/ethereum/consensus-specs/tree/master/presets

/// The defaults are mainnet's.
pub const Preset = struct {
    name: Name = .mainnet,

    slots_per_epoch: u32 = 32,
    min_seed_lookahead: u32 = 1,
    epochs_per_eth1_voting_period: u32 = 64,
    slots_per_historical_root: u32 = 8192,
    epochs_per_historical_vector: u32 = 65536,
    epochs_per_slashings_vector: u32 = 8192,
    historical_roots_limit: u64 = 1 << 24,
    validator_registry_limit: u64 = 1 << 40,
    max_validators_per_committee: u32 = 2048,
    max_attestations: u32 = 128,

    sync_committee_size: u32 = 512,

    pending_deposits_limit: u64 = 1 << 27,
    pending_partial_withdrawals_limit: u64 = 1 << 27,
    pending_consolidations_limit: u64 = 1 << 18,

    ptc_size: u32 = 512,

    /// In the order that detection prefers them.
    pub const Name = enum { mainnet, minimal, gnosis };

    pub fn of(name: Name) *const Preset {
        return switch (name) {
            .mainnet => &.{},
            .minimal => &minimal,
            .gnosis => &gnosis,
        };
    }
};

const minimal: Preset = .{
    .name = .minimal,
    .slots_per_epoch = 8,
    .epochs_per_eth1_voting_period = 4,
    .slots_per_historical_root = 64,
    .epochs_per_historical_vector = 64,
    .epochs_per_slashings_vector = 64,
    .sync_committee_size = 32,
    .pending_partial_withdrawals_limit = 64,
    .pending_consolidations_limit = 64,
    .ptc_size = 16,
};

const gnosis: Preset = .{
    .name = .gnosis,
    .slots_per_epoch = 16,
};
