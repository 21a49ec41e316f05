//! Attestations. Phase0 keeps them for the epoch's end; later forks set flags and pay the proposer.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/electra/beacon-chain.md

const std = @import("std");
const ssz = @import("../../../ssz/ssz.zig");
const Value = ssz.Value;
const accessors = @import("../../accessors.zig");
const AttestationData = accessors.AttestationData;
const builder = @import("../../builder.zig");
const Payment = builder.BuilderPendingPayment;
const committee = @import("../../committee.zig");
const Field = @import("../../schema.zig").Field;
const increment = @import("../../stakes.zig").increment;
const Stakes = @import("../../stakes.zig").Stakes;
const State = @import("../../state.zig").State;
const weights = @import("../../weights.zig");
const math = @import("../math.zig");
const participation = @import("../participation.zig");
const BlockContext = @import("context.zig").BlockContext;
const expectNumber = @import("place.zig").expectNumber;
const reject = @import("place.zig").reject;

/// In attesters, who are scattered all over the registry.
const prefetch_distance = 32;

pub fn processAttestation(context: *BlockContext, attestation: Value) !void {
    const data = attestation.read(AttestationData, "data");
    try checkTime(context.state, data);
    const attesters = try getAttestingIndices(context, attestation, data);
    const root = attestation.get("data").root();
    const signing_root = context.signingRoot(root, .beacon_attester, data.target.epoch);
    const signature = attestation.get("signature");
    try context.expectSignature(.{ .validators = attesters }, signing_root, signature);
    if (context.state.fork() == .phase0) return keepPending(context, attestation, data);
    try recordVotes(context, attesters, data);
}

fn checkTime(state: *const State, data: AttestationData) !void {
    const preset = state.preset();
    const epoch = data.target.epoch;
    if (epoch != state.epoch() and epoch != accessors.getPreviousEpoch(state)) {
        const message = "expected a target in epoch {d} or the one before, got {d}.";
        return reject(message, .{ state.epoch(), epoch });
    }
    try expectNumber("target epoch", data.slot / preset.slots_per_epoch, epoch);
    const delay = state.slot() -| data.slot;
    if (delay < preset.min_attestation_inclusion_delay) {
        return reject("a vote of slot {d} is too new to be included.", .{data.slot});
    }
    if (delay > preset.slots_per_epoch and !state.fork().atLeast(.deneb)) {
        return reject("a vote of slot {d} is too old to be included.", .{data.slot});
    }
}

/// In the committees' order, and at least one of each committee.
fn getAttestingIndices(context: *BlockContext, attestation: Value, data: AttestationData) ![]u32 {
    const shuffling = try committee.getShuffling(context.state, data.target.epoch);
    var voters: Voters = .{
        .shuffling = shuffling,
        .slot = data.slot,
        .bits = attestation.get("aggregation_bits"),
    };
    const count_max = @min(voters.bits.count(), shuffling.active.items.len);
    voters.indices = try context.arena.alloc(u32, count_max);
    if (attestation.find("committee_bits")) |chosen| {
        // From Gloas the index says whether the attesters saw the head's payload.
        const index_max = @intFromBool(context.state.fork().atLeast(.gloas));
        if (data.index > index_max) {
            return reject("expected an index of at most {d}, got {d}.", .{ index_max, data.index });
        }
        for (0..chosen.count()) |index| if (chosen.bit(index)) try voters.addCommittee(index);
        if (voters.count == 0) return reject("it names no committee.", .{});
    } else try voters.addCommittee(data.index);
    try expectNumber("an aggregation_bits of length", voters.seat_count, voters.bits.count());
    return voters.indices[0..voters.count];
}

const Voters = struct {
    shuffling: *committee.Shuffling,
    slot: u64,
    bits: Value,
    indices: []u32 = &.{},
    count: usize = 0,
    seat_count: usize = 0,

    fn addCommittee(voters: *Voters, index: u64) !void {
        const members = try voters.shuffling.sliceCommittee(voters.slot, index);
        const first_seat = voters.seat_count;
        voters.seat_count += members.len;
        if (voters.seat_count > voters.bits.count()) {
            const message = "aggregation_bits has {d} bits, but committee {d} ends at seat {d}.";
            return reject(message, .{ voters.bits.count(), index, voters.seat_count });
        }
        var count = voters.count;
        for (members, first_seat..) |member, seat| {
            voters.indices[count] = member;
            count += @intFromBool(voters.bits.bit(seat));
        }
        if (count == voters.count) return reject("nobody of committee {d} votes.", .{index});
        voters.count = count;
    }
};

fn recordVotes(context: *BlockContext, attesters: []const u32, data: AttestationData) !void {
    const state = context.state;
    const is_gloas = state.fork().atLeast(.gloas);
    const is_same_slot = is_gloas and try isAttestationSameSlot(state, data);
    const flags = try participation.getFlags(state, data, .{
        .delay = state.slot() - data.slot,
        .payload_matches = !is_gloas or try matchesPayload(context, data, is_same_slot),
    });
    const field: Field = if (data.target.epoch == state.epoch())
        .current_epoch_participation
    else
        .previous_epoch_participation;
    const gains = try setFlags(context, field, attesters, flags);
    const worth = try weigh(state, gains, flags);

    const denominator =
        (weights.denominator - weights.proposer) * weights.denominator / weights.proposer;
    try context.payProposer(.attestations, worth.reward_numerator / denominator);
    if (is_same_slot) try backPayment(state, data.slot, worth.new_stake);
}

/// A validator that had not all of an attestation's flags.
const Gain = struct { index: u32, flags_before: u8 };

/// Copies only the pages in which a flag is new.
fn setFlags(context: *BlockContext, field: Field, attesters: []const u32, flags: u8) ![]const Gain {
    const list = context.state.list(u8, field);
    var gains: std.ArrayList(Gain) = try .initCapacity(context.arena, attesters.len);
    const changed = try context.arena.alloc(bool, list.runCount());
    @memset(changed, false);
    for (attesters, prefetch_distance..) |index, ahead| {
        if (ahead < attesters.len) @prefetch(try list.get(attesters[ahead]), .{});
        const before = (try list.get(index)).*;
        if (before & flags == flags) continue;
        gains.appendAssumeCapacity(.{ .index = index, .flags_before = before });
        changed[list.runOf(index)] = true;
    }
    if (gains.items.len == 0) return gains.items;
    const editor = try context.state.edit(u8, field);
    try editor.makeWritable(changed);
    const copied = context.state.list(u8, field);
    for (gains.items) |gain| @constCast(try copied.get(gain.index)).* = gain.flags_before | flags;
    return gains.items;
}

const Worth = struct {
    reward_numerator: u64 = 0,
    /// The effective balances of those who had no flag at all.
    new_stake: u128 = 0,
};

fn weigh(state: *State, gains: []const Gain, flags: u8) !Worth {
    const stakes: Stakes = try .of(state);
    const per_increment = try accessors.getBaseRewardPerIncrement(state);
    var worth: Worth = .{};
    for (gains, prefetch_distance..) |gain, ahead| {
        if (ahead < gains.len) stakes.prefetch(gains[ahead].index);
        const balance = try stakes.effectiveBalance(gain.index);
        var weight: u64 = 0;
        inline for (weights.participation_flags, 0..) |flag_weight, flag| {
            weight += flag_weight * ((flags & ~gain.flags_before) >> flag & 1);
        }
        const base_reward = try math.mul(balance / increment, per_increment);
        const numerator = try math.mul(base_reward, weight);
        worth.reward_numerator = try math.add(worth.reward_numerator, numerator);
        if (gain.flags_before == 0) worth.new_stake += balance;
    }
    return worth;
}

/// Whether the vote is for a block that was proposed in the vote's own slot.
fn isAttestationSameSlot(state: *const State, data: AttestationData) !bool {
    if (data.slot == 0) return true;
    const own = try accessors.getBlockRootAtSlot(state, data.slot);
    const earlier = try accessors.getBlockRootAtSlot(state, data.slot - 1);
    return std.mem.eql(u8, &data.beacon_block_root, &own) and !std.mem.eql(u8, &own, &earlier);
}

/// A payload comes after its own slot's votes, so those cannot have seen it.
fn matchesPayload(context: *const BlockContext, data: AttestationData, is_same_slot: bool) !bool {
    if (is_same_slot) {
        try expectNumber("a vote in its block's own slot to have index", 0, data.index);
        return true;
    }
    const availability = context.state.column(.execution_payload_availability).whole();
    return data.index == @intFromBool(availability.bit(context.parent_slot % availability.count()));
}

/// Votes for a block count toward the quorum at which its builder must pay.
fn backPayment(state: *State, slot: u64, stake: u128) !void {
    const index = builder.getPaymentIndex(state, slot).?;
    const before = (try state.list(Payment, .builder_pending_payments).get(index)).*;
    if (stake == 0 or before.withdrawal.amount == 0) return;
    const weight = std.math.cast(u64, before.weight + stake) orelse
        return reject("the weight of a builder's payment would pass 2^64 - 1.", .{});
    (try (try state.edit(Payment, .builder_pending_payments)).at(index)).weight = weight;
}

fn keepPending(context: *BlockContext, attestation: Value, data: AttestationData) !void {
    const state = context.state;
    try participation.checkSource(state, data);
    const is_current = data.target.epoch == state.epoch();
    const list = state.column(pending_fields[@intFromBool(is_current)]);
    const added = &context.pending_attestations[@intFromBool(is_current)];
    if (list.count() + added.items.len == list.type.length) {
        return reject("the epoch has {d} attestations, and room for no more.", .{list.count()});
    }
    try added.append(context.arena, try std.mem.concat(context.arena, u8, &.{
        &std.mem.toBytes(list.type.element.size),
        std.mem.asBytes(&data),
        &std.mem.toBytes(state.slot() - data.slot),
        &std.mem.toBytes(@as(u64, try context.proposerIndex())),
        attestation.get("aggregation_bits").bytes,
    }));
}

const pending_fields = [2]Field{ .previous_epoch_attestations, .current_epoch_attestations };

/// Any new element moves every other in such a list, so a block's are added all at once.
pub fn storePending(context: *BlockContext) !void {
    for (pending_fields, context.pending_attestations) |field, added| {
        if (added.items.len == 0) continue;
        const old = context.state.column(field).whole();
        // The offsets come first, and then the elements.
        const parts = try context.arena.alloc([]const u8, 1 + old.count() + added.items.len);
        for (parts[1..][0..old.count()], 0..) |*part, index| part.* = old.child(index).bytes;
        @memcpy(parts[1 + old.count() ..], added.items);
        const offsets = try context.arena.alloc(u32, parts.len - 1);
        parts[0] = std.mem.sliceAsBytes(offsets);
        var end: usize = 0;
        for (offsets, parts[0..offsets.len]) |*offset, before| {
            end += before.len;
            offset.* = @intCast(end);
        }
        try context.state.setBytes(field, try std.mem.concat(context.arena, u8, parts));
    }
}
