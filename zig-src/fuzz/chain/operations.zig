//! The signed operations of an `Author`'s block. Each function takes the operation's type.

const std = @import("std");
const beacon = @import("../../beacon/beacon.zig");
const accessors = beacon.accessors;
const bls = @import("../../bls/bls.zig");
const hash = @import("../../hash/hash.zig");
const Chunk = hash.Chunk;
const ssz = @import("../../ssz/ssz.zig");
const Type = ssz.Type;
const Value = ssz.Value;
const compose = @import("../compose.zig").compose;
const Author = @import("author.zig");
const genesis = @import("genesis.zig");
const first_secret = genesis.first_validator_secret;

pub fn proposerSlashing(author: *Author, t: *const Type) !?Value {
    const index = try nextSubject(author, isSlashable) orelse return null;
    const slot = author.state.slot() -| author.dice.size(64);
    const epoch = slot / author.state.preset().slots_per_epoch;
    var headers: [2]Value = undefined;
    for (&headers, t.fields) |*signed, field| {
        const header = try compose(author.dice, field.type.fieldType("message"), .{
            .slot = slot,
            .proposer_index = index,
            .body_root = try author.dice.bytes(32),
        });
        const signature = author.sign(first_secret + index, header.root(), .beacon_proposer, epoch);
        signed.* = try compose(author.dice, field.type, .{
            .message = header,
            .signature = signature,
        });
    }
    return try compose(author.dice, t, @as([]const Value, &headers));
}

/// Only one of each vote's two attesters has cast the other.
pub fn attesterSlashing(author: *Author, t: *const Type) !?Value {
    const index = try nextSubject(author, isSlashable) orelse return null;
    const epoch = author.state.epoch();
    var votes: [2]Value = undefined;
    for (&votes, t.fields, 0..) |*vote, field, other| {
        const data = try compose(author.dice, field.type.fieldType("data"), .{
            .index = @as(u64, other),
            .target = .{ .epoch = epoch },
        });
        const secret = 2 * first_secret + other + index;
        vote.* = try compose(author.dice, field.type, .{
            .attesting_indices = [2]u64{ other, index },
            .data = data,
            .signature = author.sign(secret, data.root(), .beacon_attester, epoch),
        });
    }
    return try compose(author.dice, t, @as([]const Value, &votes));
}

pub fn attestation(author: *Author, t: *const Type) !?Value {
    const dice = author.dice;
    const state = author.state;
    const slot = state.slot() -| (1 + dice.size(state.preset().slots_per_epoch - 1));
    const epoch = slot / state.preset().slots_per_epoch;
    const shuffling = try beacon.committee.getShuffling(state, epoch);
    const committee_count = shuffling.getCommitteeCountPerSlot();
    const is_joint = state.fork().atLeast(.electra);
    const first = dice.below(committee_count);
    const count = if (is_joint) 1 + dice.below(committee_count - first) else 1;

    var ballot: Ballot = .{};
    for (first..first + count) |index| {
        try ballot.cast(author, try shuffling.sliceCommittee(slot, index), true);
    }
    if (ballot.secret == 0) return null;
    const is_right = !dice.oneIn(4);
    const head = if (is_right) try accessors.getBlockRootAtSlot(state, slot) else hash.zero(1).*;
    const sees_payload = state.fork().atLeast(.gloas) and !is_right and slot > 0;
    const data = try compose(dice, t.fieldType("data"), .{
        .slot = slot,
        .index = if (is_joint) @intFromBool(sees_payload) else first,
        .beacon_block_root = head,
        .source = state.value(accessors.Checkpoint, if (epoch == state.epoch())
            .current_justified_checkpoint
        else
            .previous_justified_checkpoint),
        .target = .{ .epoch = epoch, .root = try accessors.getBlockRoot(state, epoch) },
    });
    try ballot.append(author, true);
    const chosen = std.mem.toBytes((@as(u128, 1) << @intCast(count)) - 1 << @intCast(first));
    const chosen_size = (state.preset().max_committees_per_slot + 7) / 8;
    return try compose(dice, t, .{
        .aggregation_bits = ballot.bits.items,
        .data = data,
        .signature = author.sign(ballot.secret, data.root(), .beacon_attester, epoch),
        .committee_bits = @as([]const u8, chosen[0..chosen_size]),
    });
}

pub fn payloadVote(author: *Author, t: *const Type) !?Value {
    const state = author.state;
    const slot = state.slot() -| 1;
    const epoch = slot / state.preset().slots_per_epoch;
    if (epoch < state.epoch() and state.value(accessors.Versions, .fork).epoch > epoch) return null;
    const members = try author.dice.arena.alloc(u32, state.preset().ptc_size);
    try beacon.builder.getPtc(state, slot, members);
    var ballot: Ballot = .{};
    try ballot.cast(author, members, true);
    const data = try compose(author.dice, t.fieldType("data"), .{
        .beacon_block_root = author.parentRoot(),
        .slot = slot,
    });
    return try compose(author.dice, t, .{
        .aggregation_bits = ballot.bits.items,
        .data = data,
        .signature = author.sign(ballot.secret, data.root(), .ptc_attester, epoch),
    });
}

pub fn syncAggregate(author: *Author, t: *const Type) !Value {
    const state = author.state;
    const members = try beacon.sync_committee.getSyncCommitteeIndices(state, state.epoch());
    var ballot: Ballot = .{};
    try ballot.cast(author, members, false);
    const epoch = (state.slot() -| 1) / state.preset().slots_per_epoch;
    return compose(author.dice, t, .{
        .sync_committee_bits = ballot.bits.items,
        .sync_committee_signature = if (ballot.secret == 0)
            bls.no_signature
        else
            author.sign(ballot.secret, author.parentRoot(), .sync_committee, epoch),
    });
}

/// Who has voted, and the sum of their secrets.
const Ballot = struct {
    bits: std.ArrayList(u8) = .empty,
    count: usize = 0,
    secret: u64 = 0,

    fn cast(ballot: *Ballot, author: *Author, members: []const u32, needs_one: bool) !void {
        const absence = 1 + author.dice.size(8);
        for (members, 0..) |member, seat| {
            const votes = (needs_one and seat == 0) or !author.dice.oneIn(absence);
            if (votes) ballot.secret += first_secret + @as(u64, member);
            try ballot.append(author, votes);
        }
    }

    fn append(ballot: *Ballot, author: *Author, bit: bool) !void {
        if (ballot.count % 8 == 0) try ballot.bits.append(author.dice.arena, 0);
        if (bit) ballot.bits.items[ballot.count / 8] |= @as(u8, 1) << @truncate(ballot.count);
        ballot.count += 1;
    }
};

pub fn deposits(author: *Author, t: *const Type) ![]Value {
    const state = author.state;
    if (state.fork().atLeast(.fulu)) return &.{};
    var end = state.column(.eth1_data).whole().read(u64, "deposit_count");
    if (state.fork() == .electra) end = @min(end, state.value(u64, .deposit_requests_start_index));
    const done = state.value(u64, .eth1_deposit_index);
    const due = try author.dice.arena.alloc(Value, @min(end -| done, state.preset().max_deposits));
    for (due, done..) |*each, index| each.* = try genesis.bridgeDeposit(author.dice, t, index);
    return due;
}

pub fn voluntaryExit(author: *Author, t: *const Type) !?Value {
    const index = try nextSubject(author, mayExit) orelse return null;
    const epoch = author.state.epoch() -| author.dice.size(4);
    const exit: beacon.exit.VoluntaryExit = .{ .epoch = epoch, .validator_index = index };
    const root = try beacon.exit.computeSigningRoot(author.state, exit);
    const signature = author.signRoot(first_secret + index, root);
    return try compose(author.dice, t, .{ .message = exit, .signature = signature });
}

pub fn change(author: *Author, t: *const Type) !?Value {
    const index = try nextSubject(author, hasOwnWithdrawalKey) orelse return null;
    const message = try compose(author.dice, t.fieldType("message"), .{
        .validator_index = index,
        .from_bls_pubkey = (try author.state.validators().get(index)).pubkey,
    });
    const chain = author.state.value(Chunk, .genesis_validators_root);
    const version = genesis.constants.fork_versions[0].?;
    const domain = accessors.computeDomain(.bls_to_execution_change, version, &chain);
    const signature = author.signRoot(first_secret + index, hash.pair(&message.root(), &domain));
    return try compose(author.dice, t, .{ .message = message, .signature = signature });
}

/// No validator is the subject of two operations, since one could spoil the other.
fn nextSubject(author: *Author, suits: anytype) !?u64 {
    while (author.subject + 1 < author.state.validators().count()) {
        author.subject += 1;
        if (try suits(author.state, author.subject)) return author.subject;
    }
    return null;
}

fn isSlashable(state: *const beacon.State, index: u64) !bool {
    return (try state.validators().get(index)).isSlashable(state.epoch());
}

fn mayExit(state: *const beacon.State, index: u64) !bool {
    const exit: beacon.exit.VoluntaryExit = .{ .epoch = 0, .validator_index = index };
    return try beacon.exit.getVoluntaryExitValidity(state, exit) == .valid;
}

fn hasOwnWithdrawalKey(state: *const beacon.State, index: u64) !bool {
    const validator = try state.validators().get(index);
    const credentials = &validator.withdrawal_credentials;
    return std.mem.eql(u8, credentials, &(.{0} ++ hash.sha256(&validator.pubkey)[1..].*));
}
