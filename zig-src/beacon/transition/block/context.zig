//! What each step of a block is given.

const std = @import("std");
const bls = @import("../../../bls/bls.zig");
const hash = @import("../../../hash/hash.zig");
const Chunk = hash.Chunk;
const ssz = @import("../../../ssz/ssz.zig");
const Value = ssz.Value;
const accessors = @import("../../accessors.zig");
const BeaconBlockHeader = accessors.BeaconBlockHeader;
const proposer = @import("../../proposer.zig");
const State = @import("../../state.zig").State;
const Context = @import("../context.zig").Context;
const math = @import("../math.zig");
const mutators = @import("../mutators.zig");
const Place = @import("place.zig").Place;
const Signatures = @import("signatures.zig").Signatures;

/// What to verify, and what the caller knows that the state cannot tell.
pub const Checks = struct {
    state_root: bool = true,
    proposer_signature: bool = true,
    /// All others but deposits', whose verdicts steer the state and are always found.
    signatures: bool = true,
    payload_is_valid: bool = true,
    blobs_are_available: bool = true,
};

/// In Gwei, what a block pays its proposer.
pub const ProposerRewards = struct {
    attestations: u64 = 0,
    sync_aggregate: u64 = 0,
    proposer_slashings: u64 = 0,
    attester_slashings: u64 = 0,
};

/// It lasts for one block. The state is at the block's slot.
pub const BlockContext = struct {
    transition: *Context,
    state: *State,
    arena: std.mem.Allocator,
    checks: Checks,
    /// Of the latest block before this one.
    parent_slot: u64,
    place: Place = .{ .name = "block" },
    signatures: Signatures = .{},
    rewards: ProposerRewards = .{},
    /// What `payload.zig` has made of the block's execution payload.
    payload_header: ?Value = null,
    /// Phase0's new pending attestations, of the previous and the current epoch.
    pending_attestations: [2]std.ArrayList([]const u8) = @splat(.empty),

    pub fn init(transition: *Context, checks: Checks) BlockContext {
        return .{
            .transition = transition,
            .state = transition.state,
            .arena = transition.arena,
            .checks = checks,
            .parent_slot = transition.state.value(BeaconBlockHeader, .latest_block_header).slot,
        };
    }

    pub fn proposerIndex(context: *const BlockContext) !u32 {
        const proposers = try proposer.getProposers(context.state, context.state.epoch());
        return proposers[context.state.slot() % proposers.len];
    }

    pub fn payProposer(
        context: *BlockContext,
        comptime reason: std.meta.FieldEnum(ProposerRewards),
        amount: u64,
    ) !void {
        const total = &@field(context.rewards, @tagName(reason));
        total.* = try math.add(total.*, amount);
        const index = try context.proposerIndex();
        try mutators.increaseBalance(context.transition, index, amount, .proposal_rewards);
    }

    /// The specification's `compute_signing_root`, in the state's domain for `epoch`.
    pub fn signingRoot(
        context: *const BlockContext,
        object_root: Chunk,
        domain: accessors.DomainType,
        epoch: u64,
    ) Chunk {
        return hash.pair(&object_root, &accessors.getDomain(context.state, domain, epoch));
    }

    /// The signer of a message that one validator signs.
    pub fn signer(context: *const BlockContext, index: u64) !Signatures.Signers {
        _ = try context.state.validators().get(index);
        return .{ .validators = try context.arena.dupe(u32, &.{@intCast(index)}) };
    }

    pub fn expectSignature(
        context: *BlockContext,
        who: Signatures.Signers,
        signing_root: Chunk,
        signature: Value,
    ) !void {
        if (!context.checks.signatures) return;
        try context.signatures.sets.append(context.arena, .{
            .place = context.place,
            .signers = who,
            .signing_root = signing_root,
            .signature = signature.as(bls.Signature),
        });
    }
};
