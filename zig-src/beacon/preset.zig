//! The constants that are fixed when a client is built, under the specification's names.
//! https://github.com/ethereum/consensus-specs/tree/master/presets

/// The defaults are mainnet's.
pub const Preset = struct {
    name: Name = .mainnet,

    // Phase0.
    max_committees_per_slot: u64 = 64,
    target_committee_size: u64 = 128,
    max_validators_per_committee: u64 = 2048,
    shuffle_round_count: u64 = 90,
    hysteresis_quotient: u64 = 4,
    hysteresis_downward_multiplier: u64 = 1,
    hysteresis_upward_multiplier: u64 = 5,
    min_deposit_amount: u64 = 1_000_000_000,
    max_effective_balance: u64 = 32_000_000_000,
    effective_balance_increment: u64 = 1_000_000_000,
    min_attestation_inclusion_delay: u64 = 1,
    slots_per_epoch: u64 = 32,
    min_seed_lookahead: u64 = 1,
    max_seed_lookahead: u64 = 4,
    epochs_per_eth1_voting_period: u64 = 64,
    slots_per_historical_root: u64 = 8192,
    min_epochs_to_inactivity_penalty: u64 = 4,
    epochs_per_historical_vector: u64 = 65536,
    epochs_per_slashings_vector: u64 = 8192,
    historical_roots_limit: u64 = 16_777_216,
    validator_registry_limit: u64 = 1_099_511_627_776,
    base_reward_factor: u64 = 64,
    whistleblower_reward_quotient: u64 = 512,
    proposer_reward_quotient: u64 = 8,
    inactivity_penalty_quotient: u64 = 67_108_864,
    min_slashing_penalty_quotient: u64 = 128,
    proportional_slashing_multiplier: u64 = 1,
    max_proposer_slashings: u64 = 16,
    max_attester_slashings: u64 = 2,
    max_attestations: u64 = 128,
    max_deposits: u64 = 16,
    max_voluntary_exits: u64 = 16,

    // Altair.
    inactivity_penalty_quotient_altair: u64 = 50_331_648,
    min_slashing_penalty_quotient_altair: u64 = 64,
    proportional_slashing_multiplier_altair: u64 = 2,
    sync_committee_size: u64 = 512,
    epochs_per_sync_committee_period: u64 = 256,
    min_sync_committee_participants: u64 = 1,
    update_timeout: u64 = 8192,

    // Bellatrix.
    inactivity_penalty_quotient_bellatrix: u64 = 16_777_216,
    min_slashing_penalty_quotient_bellatrix: u64 = 32,
    proportional_slashing_multiplier_bellatrix: u64 = 3,
    max_bytes_per_transaction: u64 = 1_073_741_824,
    max_transactions_per_payload: u64 = 1_048_576,
    bytes_per_logs_bloom: u64 = 256,
    max_extra_data_bytes: u64 = 32,

    // Capella.
    max_bls_to_execution_changes: u64 = 16,
    max_withdrawals_per_payload: u64 = 16,
    max_validators_per_withdrawals_sweep: u64 = 16384,

    // Deneb.
    max_blob_commitments_per_block: u64 = 4096,
    kzg_commitment_inclusion_proof_depth: u64 = 17,
    field_elements_per_blob: u64 = 4096,

    // Electra.
    min_activation_balance: u64 = 32_000_000_000,
    max_effective_balance_electra: u64 = 2_048_000_000_000,
    min_slashing_penalty_quotient_electra: u64 = 4096,
    whistleblower_reward_quotient_electra: u64 = 4096,
    pending_deposits_limit: u64 = 134_217_728,
    pending_partial_withdrawals_limit: u64 = 134_217_728,
    pending_consolidations_limit: u64 = 262_144,
    max_attester_slashings_electra: u64 = 1,
    max_attestations_electra: u64 = 8,
    max_deposit_requests_per_payload: u64 = 8192,
    max_withdrawal_requests_per_payload: u64 = 16,
    max_consolidation_requests_per_payload: u64 = 2,
    max_pending_partials_per_withdrawals_sweep: u64 = 8,
    max_pending_deposits_per_epoch: u64 = 16,

    // Fulu.
    kzg_commitments_inclusion_proof_depth: u64 = 4,
    field_elements_per_cell: u64 = 64,
    field_elements_per_ext_blob: u64 = 8192,
    cells_per_ext_blob: u64 = 128,
    number_of_columns: u64 = 128,

    // Gloas.
    ptc_size: u64 = 512,
    max_payload_attestations: u64 = 4,
    max_builder_deposit_requests_per_payload: u64 = 64,
    max_builder_exit_requests_per_payload: u64 = 16,
    max_builders_per_withdrawals_sweep: u64 = 16384,
    max_signed_aggregate_and_proof_size: u64 = 16829,
    max_attester_slashing_size: u64 = 2_097_616,
    max_data_column_sidecar_size: u64 = 8_585_272,
    max_partial_data_column_sidecar_size: u64 = 8_585_741,
    max_signed_execution_payload_bid_size: u64 = 196_932,

    /// In the order that detection prefers them.
    pub const Name = enum { mainnet, minimal, gnosis };

    pub const Constant = @import("std").meta.FieldEnum(Preset);

    pub fn get(preset: *const Preset, constant: Constant) u64 {
        return switch (constant) {
            .name => unreachable,
            inline else => |known| @field(preset, @tagName(known)),
        };
    }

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
    .max_committees_per_slot = 4,
    .target_committee_size = 4,
    .shuffle_round_count = 10,
    .slots_per_epoch = 8,
    .epochs_per_eth1_voting_period = 4,
    .slots_per_historical_root = 64,
    .epochs_per_historical_vector = 64,
    .epochs_per_slashings_vector = 64,
    .inactivity_penalty_quotient = 33_554_432,
    .min_slashing_penalty_quotient = 64,
    .proportional_slashing_multiplier = 2,
    .sync_committee_size = 32,
    .epochs_per_sync_committee_period = 8,
    .update_timeout = 64,
    .max_withdrawals_per_payload = 4,
    .max_validators_per_withdrawals_sweep = 16,
    .pending_partial_withdrawals_limit = 64,
    .pending_consolidations_limit = 64,
    .max_pending_partials_per_withdrawals_sweep = 2,
    .ptc_size = 16,
    .max_builders_per_withdrawals_sweep = 16,
    .max_signed_aggregate_and_proof_size = 1462,
    .max_attester_slashing_size = 131_536,
};

const gnosis: Preset = .{
    .name = .gnosis,
    .slots_per_epoch = 16,
    .base_reward_factor = 25,
    .epochs_per_sync_committee_period = 512,
    .max_withdrawals_per_payload = 8,
    .max_validators_per_withdrawals_sweep = 8192,
    .max_pending_partials_per_withdrawals_sweep = 6,
};
