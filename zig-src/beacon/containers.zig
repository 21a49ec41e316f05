//! The containers that a state holds, some of which blocks do too.

const types = @import("../ssz/ssz.zig").types;
const Type = types.Type;
const container = types.container;
const uint64 = types.uint64;
const Fork = @import("fork.zig").Fork;
const Preset = @import("preset.zig").Preset;

pub const bytes32 = types.vector(types.byte, 32);
const version = types.vector(types.byte, 4);
pub const address = types.vector(types.byte, 20);
pub const bytes48 = types.vector(types.byte, 48);
pub const signature = types.vector(types.byte, 96);

/// A field that exists from fork `first` on.
pub fn since(comptime now: Fork, comptime first: Fork, comptime t: *const Type) ?*const Type {
    return if (now.atLeast(first)) t else null;
}

/// A field that fork `end` removed.
pub fn before(comptime now: Fork, comptime end: Fork, comptime t: ?*const Type) ?*const Type {
    return if (now.atLeast(end)) null else t;
}

/// A list that Gloas made progressive.
pub fn growing(comptime now: Fork, comptime element: *const Type, comptime limit: u64) *const Type {
    return if (now.atLeast(.gloas)) types.progressiveList(element) else types.list(element, limit);
}

pub const fork = container(.{
    .previous_version = version,
    .current_version = version,
    .epoch = uint64,
});

pub const checkpoint = container(.{ .epoch = uint64, .root = bytes32 });

pub const validator = types.withKernel(container(.{
    .pubkey = bytes48,
    .withdrawal_credentials = bytes32,
    .effective_balance = uint64,
    .slashed = types.boolean,
    .activation_eligibility_epoch = uint64,
    .activation_epoch = uint64,
    .exit_epoch = uint64,
    .withdrawable_epoch = uint64,
}), @import("validator_hash.zig").roots);

pub const eth1_data = container(.{
    .deposit_root = bytes32,
    .deposit_count = uint64,
    .block_hash = bytes32,
});

pub const beacon_block_header = container(.{
    .slot = uint64,
    .proposer_index = uint64,
    .parent_root = bytes32,
    .state_root = bytes32,
    .body_root = bytes32,
});

pub const attestation_data = container(.{
    .slot = uint64,
    .index = uint64,
    .beacon_block_root = bytes32,
    .source = checkpoint,
    .target = checkpoint,
});

pub fn pendingAttestation(comptime preset: *const Preset) *const Type {
    return container(.{
        .aggregation_bits = types.bitlist(preset.max_validators_per_committee),
        .data = attestation_data,
        .inclusion_delay = uint64,
        .proposer_index = uint64,
    });
}

pub fn syncCommittee(comptime preset: *const Preset) *const Type {
    return container(.{
        .pubkeys = types.vector(bytes48, preset.sync_committee_size),
        .aggregate_pubkey = bytes48,
    });
}

pub fn executionPayloadHeader(comptime now: Fork) *const Type {
    return container(.{
        .parent_hash = bytes32,
        .fee_recipient = address,
        .state_root = bytes32,
        .receipts_root = bytes32,
        .logs_bloom = types.vector(types.byte, 256),
        .prev_randao = bytes32,
        .block_number = uint64,
        .gas_limit = uint64,
        .gas_used = uint64,
        .timestamp = uint64,
        .extra_data = types.list(types.byte, 32),
        .base_fee_per_gas = types.uint256,
        .block_hash = bytes32,
        .transactions_root = bytes32,
        .withdrawals_root = since(now, .capella, bytes32),
        .blob_gas_used = since(now, .deneb, uint64),
        .excess_blob_gas = since(now, .deneb, uint64),
    });
}

pub const historical_summary = container(.{
    .block_summary_root = bytes32,
    .state_summary_root = bytes32,
});

pub const withdrawal = container(.{
    .index = uint64,
    .validator_index = uint64,
    .address = address,
    .amount = uint64,
});

pub const deposit_message = container(.{
    .pubkey = bytes48,
    .withdrawal_credentials = bytes32,
    .amount = uint64,
});

pub const pending_deposit = container(.{
    .pubkey = bytes48,
    .withdrawal_credentials = bytes32,
    .amount = uint64,
    .signature = signature,
    .slot = uint64,
});

pub const pending_partial_withdrawal = container(.{
    .validator_index = uint64,
    .amount = uint64,
    .withdrawable_epoch = uint64,
});

pub const pending_consolidation = container(.{ .source_index = uint64, .target_index = uint64 });

pub const builder = container(.{
    .pubkey = bytes48,
    .version = types.uint8,
    .execution_address = address,
    .balance = uint64,
    .deposit_epoch = uint64,
    .withdrawable_epoch = uint64,
});

pub const builder_pending_withdrawal = container(.{
    .fee_recipient = address,
    .amount = uint64,
    .builder_index = uint64,
});

pub const builder_pending_payment = container(.{
    .weight = uint64,
    .withdrawal = builder_pending_withdrawal,
    .proposer_index = uint64,
});

pub const execution_payload_bid = types.progressive(container(.{
    .parent_block_hash = bytes32,
    .parent_block_root = bytes32,
    .block_hash = bytes32,
    .prev_randao = bytes32,
    .fee_recipient = address,
    .gas_limit = uint64,
    .builder_index = uint64,
    .slot = uint64,
    .value = uint64,
    .execution_payment = uint64,
    .blob_kzg_commitments = types.progressiveList(bytes48),
    .execution_requests_root = bytes32,
}));
