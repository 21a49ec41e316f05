//! The steps that every block has: its header, its share of RANDAO, and its vote on Eth1.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/phase0/beacon-chain.md

const std = @import("std");
const hash = @import("../../../hash/hash.zig");
const Chunk = hash.Chunk;
const ssz = @import("../../../ssz/ssz.zig");
const Value = ssz.Value;
const accessors = @import("../../accessors.zig");
const BeaconBlockHeader = accessors.BeaconBlockHeader;
const BlockContext = @import("context.zig").BlockContext;
const payload = @import("payload.zig");
const expectHash = @import("place.zig").expectHash;
const expectNumber = @import("place.zig").expectNumber;
const reject = @import("place.zig").reject;

pub fn processBlockHeader(context: *BlockContext, block: Value) !void {
    const state = context.state;
    const parent = state.value(BeaconBlockHeader, .latest_block_header);
    const new: BeaconBlockHeader = .{
        .slot = block.read(u64, "slot"),
        .proposer_index = block.read(u64, "proposer_index"),
        .parent_root = block.read(Chunk, "parent_root"),
        .state_root = @splat(0),
        .body_root = try payload.bodyRoot(context, block.get("body")),
    };
    try expectNumber("slot", state.slot(), new.slot);
    if (new.slot <= parent.slot) return reject("slot {d} has a block already.", .{parent.slot});
    try expectNumber("proposer", try context.proposerIndex(), new.proposer_index);
    try expectHash("parent root", parent.hashTreeRoot(), new.parent_root);
    if ((try state.validators().get(new.proposer_index)).slashed != 0) {
        return reject("its proposer, validator {d}, is slashed.", .{new.proposer_index});
    }
    try state.set(.latest_block_header, new);
}

pub fn processRandao(context: *BlockContext, reveal: Value) !void {
    const state = context.state;
    const epoch = state.epoch();
    const root = context.signingRoot(accessors.numberRoot(epoch), .randao, epoch);
    try context.expectSignature(try context.signer(try context.proposerIndex()), root, reveal);
    const mixes = try state.edit(Chunk, .randao_mixes);
    const mix = try mixes.at(epoch % mixes.count());
    for (mix, hash.sha256(reveal.bytes)) |*byte, entropy| byte.* ^= entropy;
}

pub fn processEth1Data(context: *BlockContext, eth1_data: Value) !void {
    const Vote = [72]u8;
    const state = context.state;
    try (try state.edit(Vote, .eth1_data_votes)).append(eth1_data.as(Vote));
    const votes = state.list(Vote, .eth1_data_votes);
    var count: u64 = 0;
    for (0..votes.runCount()) |run| for (votes.run(run).items) |*vote| {
        count += @intFromBool(std.mem.eql(u8, vote, eth1_data.bytes));
    };
    if (2 * count > votes.column.type.length) try state.setBytes(.eth1_data, eth1_data.bytes);
}
