//! The sync committee's signature on the parent block, and what it earns.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/altair/beacon-chain.md

const std = @import("std");
const bls = @import("../../../bls/bls.zig");
const ssz = @import("../../../ssz/ssz.zig");
const Value = ssz.Value;
const accessors = @import("../../accessors.zig");
const sync_committee = @import("../../sync_committee.zig");
const mutators = @import("../mutators.zig");
const BlockContext = @import("context.zig").BlockContext;
const reject = @import("place.zig").reject;

pub fn processSyncAggregate(context: *BlockContext, aggregate: Value) !void {
    const state = context.state;
    const transition = context.transition;
    const bits = aggregate.get("sync_committee_bits");
    const members = try sync_committee.getSyncCommitteeIndices(state, state.epoch());
    const rewards = try sync_committee.getSyncRewards(state);
    var present: std.ArrayList(u32) = try .initCapacity(context.arena, members.len);
    // Seat by seat, since a penalty stops at zero and the proposer may be a member.
    for (members, 0..) |member, seat| {
        if (transition.ledger) |ledger| {
            try ledger.post(member, .sync_due, 1);
            if (!bits.bit(seat)) try ledger.post(member, .sync_missed, 1);
        }
        if (!bits.bit(seat)) {
            try mutators.decreaseBalance(transition, member, rewards.participant, .penalties);
            continue;
        }
        present.appendAssumeCapacity(member);
        try mutators.increaseBalance(transition, member, rewards.participant, .sync_rewards);
        try context.payProposer(.sync_aggregate, rewards.proposer);
    }

    const slot = state.slot() -| 1;
    const parent_root = try accessors.getBlockRootAtSlot(state, slot);
    const signature = aggregate.get("sync_committee_signature");
    if (present.items.len > 0) {
        const epoch = slot / state.preset().slots_per_epoch;
        const root = context.signingRoot(parent_root, .sync_committee, epoch);
        return context.expectSignature(.{ .validators = present.items }, root, signature);
    }
    if (!context.checks.signatures or std.mem.eql(u8, signature.bytes, &bls.no_signature)) return;
    return reject("nobody has signed, so expected the point at infinity as the signature.", .{});
}
