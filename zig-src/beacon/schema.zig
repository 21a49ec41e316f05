//! `BeaconState`, as one table for every fork and preset.

const std = @import("std");
const types = @import("../ssz/ssz.zig").types;
const Type = types.Type;
const list = types.list;
const vector = types.vector;
const uint64 = types.uint64;
const c = @import("containers.zig");
const Fork = @import("fork.zig").Fork;
const Preset = @import("preset.zig").Preset;

fn Table(comptime p: *const Preset, comptime fork: Fork) type {
    return struct {
        const fields = .{
            .genesis_time = uint64,
            .genesis_validators_root = c.bytes32,
            .slot = uint64,
            .fork = c.fork,
            .latest_block_header = c.beacon_block_header,
            .block_roots = vector(c.bytes32, p.slots_per_historical_root),
            .state_roots = vector(c.bytes32, p.slots_per_historical_root),
            .historical_roots = list(c.bytes32, p.historical_roots_limit),
            .eth1_data = c.eth1_data,
            .eth1_data_votes = list(c.eth1_data, slots(p.epochs_per_eth1_voting_period)),
            .eth1_deposit_index = uint64,
            .validators = registry(c.validator),
            .balances = registry(uint64),
            .randao_mixes = vector(c.bytes32, p.epochs_per_historical_vector),
            .slashings = vector(uint64, p.epochs_per_slashings_vector),
            .previous_epoch_attestations = c.before(fork, .altair, attestations),
            .current_epoch_attestations = c.before(fork, .altair, attestations),
            .previous_epoch_participation = since(.altair, registry(types.uint8)),
            .current_epoch_participation = since(.altair, registry(types.uint8)),
            .justification_bits = types.bitvector(4),
            .previous_justified_checkpoint = c.checkpoint,
            .current_justified_checkpoint = c.checkpoint,
            .finalized_checkpoint = c.checkpoint,
            .inactivity_scores = since(.altair, registry(uint64)),
            .current_sync_committee = since(.altair, c.syncCommittee(p)),
            .next_sync_committee = since(.altair, c.syncCommittee(p)),
            .latest_execution_payload_header = c.before(fork, .gloas, payload_header),
            .latest_block_hash = since(.gloas, c.bytes32),
            .next_withdrawal_index = since(.capella, uint64),
            .next_withdrawal_validator_index = since(.capella, uint64),
            .historical_summaries = since(.capella, summaries),
            .deposit_requests_start_index = since(.electra, uint64),
            .deposit_balance_to_consume = since(.electra, uint64),
            .exit_balance_to_consume = since(.electra, uint64),
            .earliest_exit_epoch = since(.electra, uint64),
            .consolidation_balance_to_consume = since(.electra, uint64),
            .earliest_consolidation_epoch = since(.electra, uint64),
            .pending_deposits = since(.electra, deposits),
            .pending_partial_withdrawals = since(.electra, partial_withdrawals),
            .pending_consolidations = since(.electra, consolidations),
            .proposer_lookahead = since(.fulu, vector(uint64, slots(p.min_seed_lookahead + 1))),
            .builders = since(.gloas, types.progressiveList(c.builder)),
            .next_withdrawal_builder_index = since(.gloas, uint64),
            .execution_payload_availability = since(.gloas, availability),
            .builder_pending_payments = since(.gloas, vector(c.builder_pending_payment, slots(2))),
            .builder_pending_withdrawals = since(.gloas, builder_withdrawals),
            .latest_execution_payload_bid = since(.gloas, c.execution_payload_bid),
            .payload_expected_withdrawals = since(.gloas, types.progressiveList(c.withdrawal)),
            .ptc_window = since(.gloas, vector(ptc, slots(2 + p.min_seed_lookahead))),
        };

        const attestations = list(c.pendingAttestation(p), slots(p.max_attestations));
        const payload_header = since(.bellatrix, c.executionPayloadHeader(fork));
        const summaries = list(c.historical_summary, p.historical_roots_limit);
        const deposits = growing(c.pending_deposit, p.pending_deposits_limit);
        const partial_withdrawals =
            growing(c.pending_partial_withdrawal, p.pending_partial_withdrawals_limit);
        const consolidations = growing(c.pending_consolidation, p.pending_consolidations_limit);
        const availability = types.bitvector(p.slots_per_historical_root);
        const builder_withdrawals = types.progressiveList(c.builder_pending_withdrawal);
        const ptc = vector(uint64, p.ptc_size);

        fn since(comptime first: Fork, comptime t: *const Type) ?*const Type {
            return c.since(fork, first, t);
        }

        fn slots(comptime epochs: u64) u64 {
            return epochs * p.slots_per_epoch;
        }

        fn registry(comptime element: *const Type) *const Type {
            return growing(element, p.validator_registry_limit);
        }

        fn growing(comptime element: *const Type, comptime limit: u64) *const Type {
            return c.growing(fork, element, limit);
        }
    };
}

/// Every field that any fork has.
pub const Field = std.meta.FieldEnum(@TypeOf(Table(.of(.mainnet), .phase0).fields));

pub const Schema = struct {
    preset: *const Preset,
    fork: Fork,
    type: *const Type,
    /// Where each field stands in this fork's container, if it does.
    indices: std.EnumArray(Field, ?u8),

    pub fn of(preset: Preset.Name, fork: Fork) *const Schema {
        return &schemas[@intFromEnum(preset)][@intFromEnum(fork)];
    }

    pub fn field(schema: *const Schema, name: Field) Type.Field {
        return schema.type.fields[schema.indices.get(name).?];
    }

    fn build(comptime preset: *const Preset, comptime fork: Fork) Schema {
        const plain = types.container(Table(preset, fork).fields);
        var indices: std.EnumArray(Field, ?u8) = .initFill(null);
        for (plain.fields, 0..) |member, index| indices.set(@field(Field, member.name), index);
        const t = if (fork.atLeast(.gloas)) types.progressive(plain) else plain;
        return .{ .preset = preset, .fork = fork, .type = t, .indices = indices };
    }
};

const schemas = built: {
    @setEvalBranchQuota(1_000_000);
    const presets = std.enums.values(Preset.Name);
    const forks = std.enums.values(Fork);
    var table: [presets.len][forks.len]Schema = undefined;
    for (presets, &table) |preset, *row| {
        for (forks, row) |fork, *schema| schema.* = .build(.of(preset), fork);
    }
    break :built table;
};

test "the fixed parts have the sizes seen in mainnet's states" {
    const sizes = [_]u32{
        2_687_377, 2_736_629, 2_736_633, 2_736_653, 2_736_653, 2_736_713, 2_737_225, 3_134_845,
    };
    for (std.enums.values(Fork), sizes) |fork, size| {
        try std.testing.expectEqual(size, Schema.of(.mainnet, fork).type.size);
    }
}

test "every state can be written as JSON" {
    const fits = @import("../ssz/ssz.zig").json.fits;
    for (&schemas) |*row| for (row) |*schema| try std.testing.expect(fits(schema.type, 0));
    try std.testing.expect(!fits(Schema.of(.mainnet, .phase0).type, 9));
}
