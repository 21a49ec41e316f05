//! `BeaconBlock` and all that it holds, as one table for every fork and preset.

const std = @import("std");
const types = @import("../ssz/ssz.zig").types;
const Type = types.Type;
const container = types.container;
const list = types.list;
const uint64 = types.uint64;
const c = @import("containers.zig");
const Fork = @import("fork.zig").Fork;
const Preset = @import("preset.zig").Preset;

pub const BlockSchema = struct {
    preset: *const Preset,
    fork: Fork,
    block: *const Type,
    /// With the payload's header in its place. Only Bellatrix to Fulu have one.
    blinded_block: ?*const Type,
    /// Gloas's `ExecutionPayloadEnvelope`.
    envelope: ?*const Type,
    signed_types: std.EnumArray(Kind, ?*const Type),

    pub const Kind = enum { full, blinded, envelope };

    /// Null where the fork has no such kind.
    pub fn typeOf(schema: *const BlockSchema, kind: Kind, is_signed: bool) ?*const Type {
        const whole = schema.signed_types.get(kind) orelse return null;
        return if (is_signed) whole else whole.fields[0].type;
    }

    pub fn of(preset: Preset.Name, fork: Fork) *const BlockSchema {
        return &schemas[@intFromEnum(preset)][@intFromEnum(fork)];
    }
};

fn signed(comptime message: *const Type) *const Type {
    return container(.{ .message = message, .signature = c.signature });
}

const voluntary_exit = container(.{ .epoch = uint64, .validator_index = uint64 });

const proposer_slashing = container(.{
    .signed_header_1 = signed(c.beacon_block_header),
    .signed_header_2 = signed(c.beacon_block_header),
});

const deposit = container(.{
    .proof = types.vector(c.bytes32, 33),
    .data = container(.{
        .pubkey = c.bytes48,
        .withdrawal_credentials = c.bytes32,
        .amount = uint64,
        .signature = c.signature,
    }),
});

const bls_to_execution_change = container(.{
    .validator_index = uint64,
    .from_bls_pubkey = c.bytes48,
    .to_execution_address = c.address,
});

const deposit_request = container(.{
    .pubkey = c.bytes48,
    .withdrawal_credentials = c.bytes32,
    .amount = uint64,
    .signature = c.signature,
    .index = uint64,
});

const withdrawal_request = container(.{
    .source_address = c.address,
    .validator_pubkey = c.bytes48,
    .amount = uint64,
});

const consolidation_request = container(.{
    .source_address = c.address,
    .source_pubkey = c.bytes48,
    .target_pubkey = c.bytes48,
});

const builder_deposit_request = container(.{
    .pubkey = c.bytes48,
    .withdrawal_credentials = c.bytes32,
    .amount = uint64,
    .signature = c.signature,
});

const builder_exit_request = container(.{ .source_address = c.address, .pubkey = c.bytes48 });

fn Table(comptime p: *const Preset, comptime fork: Fork) type {
    return struct {
        fn block(comptime blinded: bool) *const Type {
            return container(.{
                .slot = uint64,
                .proposer_index = uint64,
                .parent_root = c.bytes32,
                .state_root = c.bytes32,
                .body = body(blinded),
            });
        }

        fn body(comptime blinded: bool) *const Type {
            return extensible(.{
                .randao_reveal = c.signature,
                .eth1_data = c.eth1_data,
                .graffiti = c.bytes32,
                .proposer_slashings = growing(proposer_slashing, p.max_proposer_slashings),
                .attester_slashings = growing(attester_slashing, attester_slashing_limit),
                .attestations = growing(attestation, attestation_limit),
                .deposits = growing(deposit, p.max_deposits),
                .voluntary_exits = growing(signed(voluntary_exit), p.max_voluntary_exits),
                .sync_aggregate = since(.altair, sync_aggregate),
                .execution_payload = if (blinded) null else untilGloas(.bellatrix, payload),
                .execution_payload_header = if (blinded) c.executionPayloadHeader(fork) else null,
                .bls_to_execution_changes = since(.capella, changes),
                .blob_kzg_commitments = untilGloas(.deneb, commitments),
                .execution_requests = untilGloas(.electra, requests),
                .signed_execution_payload_bid = since(.gloas, signed(c.execution_payload_bid)),
                .payload_attestations = since(.gloas, types.progressiveList(payload_attestation)),
                .parent_execution_requests = since(.gloas, requests),
            });
        }

        const is_electra = fork.atLeast(.electra);
        const attester_slashing_limit =
            if (is_electra) p.max_attester_slashings_electra else p.max_attester_slashings;
        const attestation_limit =
            if (is_electra) p.max_attestations_electra else p.max_attestations;
        const attester_limit =
            p.max_validators_per_committee * if (is_electra) p.max_committees_per_slot else 1;

        const attestation = extensible(.{
            .aggregation_bits = if (fork.atLeast(.gloas))
                types.progressiveBitlist()
            else
                types.bitlist(attester_limit),
            .data = c.attestation_data,
            .signature = c.signature,
            .committee_bits = since(.electra, types.bitvector(p.max_committees_per_slot)),
        });

        const indexed_attestation = extensible(.{
            .attesting_indices = growing(uint64, attester_limit),
            .data = c.attestation_data,
            .signature = c.signature,
        });

        const attester_slashing = container(.{
            .attestation_1 = indexed_attestation,
            .attestation_2 = indexed_attestation,
        });

        const sync_aggregate = container(.{
            .sync_committee_bits = types.bitvector(p.sync_committee_size),
            .sync_committee_signature = c.signature,
        });

        const changes = growing(signed(bls_to_execution_change), p.max_bls_to_execution_changes);
        const commitments = list(c.bytes48, p.max_blob_commitments_per_block);
        const transaction = growing(types.byte, p.max_bytes_per_transaction);

        const payload = extensible(.{
            .parent_hash = c.bytes32,
            .fee_recipient = c.address,
            .state_root = c.bytes32,
            .receipts_root = c.bytes32,
            .logs_bloom = types.vector(types.byte, p.bytes_per_logs_bloom),
            .prev_randao = c.bytes32,
            .block_number = uint64,
            .gas_limit = uint64,
            .gas_used = uint64,
            .timestamp = uint64,
            .extra_data = list(types.byte, p.max_extra_data_bytes),
            .base_fee_per_gas = types.uint256,
            .block_hash = c.bytes32,
            .transactions = growing(transaction, p.max_transactions_per_payload),
            .withdrawals = since(.capella, growing(c.withdrawal, p.max_withdrawals_per_payload)),
            .blob_gas_used = since(.deneb, uint64),
            .excess_blob_gas = since(.deneb, uint64),
            .block_access_list = since(.gloas, types.progressiveList(types.byte)),
            .slot_number = since(.gloas, uint64),
        });

        const requests = extensible(.{
            .deposits = growing(deposit_request, p.max_deposit_requests_per_payload),
            .withdrawals = growing(withdrawal_request, p.max_withdrawal_requests_per_payload),
            .consolidations = growing(
                consolidation_request,
                p.max_consolidation_requests_per_payload,
            ),
            .builder_deposits = since(.gloas, types.progressiveList(builder_deposit_request)),
            .builder_exits = since(.gloas, types.progressiveList(builder_exit_request)),
        });

        const payload_attestation = extensible(.{
            .aggregation_bits = types.bitvector(p.ptc_size),
            .data = container(.{
                .beacon_block_root = c.bytes32,
                .slot = uint64,
                .payload_present = types.boolean,
                .blob_data_available = types.boolean,
            }),
            .signature = c.signature,
        });

        const envelope = extensible(.{
            .payload = payload,
            .execution_requests = requests,
            .builder_index = uint64,
            .beacon_block_root = c.bytes32,
            .parent_beacon_block_root = c.bytes32,
        });

        fn since(comptime first: Fork, comptime t: *const Type) ?*const Type {
            return c.since(fork, first, t);
        }

        fn untilGloas(comptime first: Fork, comptime t: *const Type) ?*const Type {
            return c.before(fork, .gloas, since(first, t));
        }

        /// A container that Gloas made progressive.
        fn extensible(comptime members: anytype) *const Type {
            const plain = container(members);
            return if (fork.atLeast(.gloas)) types.progressive(plain) else plain;
        }

        fn growing(comptime element: *const Type, comptime limit: u64) *const Type {
            return c.growing(fork, element, limit);
        }
    };
}

const schemas = built: {
    @setEvalBranchQuota(1_000_000);
    const presets = std.enums.values(Preset.Name);
    const forks = std.enums.values(Fork);
    var table: [presets.len][forks.len]BlockSchema = undefined;
    for (presets, &table) |preset, *row| for (forks, row) |fork, *schema| {
        const Types = Table(.of(preset), fork);
        const has_payload = fork.atLeast(.bellatrix) and !fork.atLeast(.gloas);
        schema.* = .{
            .preset = .of(preset),
            .fork = fork,
            .block = Types.block(false),
            .blinded_block = if (has_payload) Types.block(true) else null,
            .envelope = if (fork.atLeast(.gloas)) Types.envelope else null,
            .signed_types = .init(.{
                .full = signed(Types.block(false)),
                .blinded = if (has_payload) signed(Types.block(true)) else null,
                .envelope = if (fork.atLeast(.gloas)) signed(Types.envelope) else null,
            }),
        };
    };
    break :built table;
};
