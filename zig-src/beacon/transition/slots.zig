//! The specification's `process_slots`, with each fork's upgrade at its configured epoch.

const std = @import("std");
const Chunk = @import("../../hash/hash.zig").Chunk;
const size_max = @import("../../ssz/ssz.zig").types.size_max;
const diagnostic = @import("../../system/system.zig").diagnostic;
const fail = diagnostic.fail;
const accessors = @import("../accessors.zig");
const Config = @import("../config.zig").Config;
const Proposers = @import("../epoch_cache.zig").Proposers;
const Fork = @import("../fork.zig").Fork;
const proposer = @import("../proposer.zig");
const pubkeys = @import("../pubkeys.zig");
const State = @import("../state.zig").State;
const block = @import("block/block.zig");
const Rewards = block.ProposerRewards;
const Context = @import("context.zig").Context;
const epoch = @import("epoch.zig");
const mutators = @import("mutators.zig");
const Shuffles = @import("shuffles.zig").Shuffles;
const upgrade = @import("upgrade.zig").upgrade;

/// A clone of a state on its way forward. After any error it can only be destroyed.
pub const Draft = struct {
    state: State,
    /// The slot at which it will be published.
    destination: u64,
    config: Config,
    arena: std.heap.ArenaAllocator,
    context: Context,
    interrupted: std.atomic.Value(bool) = .init(false),

    pub fn create(origin: *const State, destination: u64) !*Draft {
        const config = try origin.requireConfig();
        const draft = try origin.gpa.create(Draft);
        errdefer origin.gpa.destroy(draft);
        draft.* = .{
            .state = try origin.clone(),
            .destination = destination,
            .config = config.*,
            .arena = .init(origin.gpa),
            .context = undefined,
        };
        draft.state.interrupt = &draft.interrupted;
        draft.context.ledger = null;
        draft.renewContext();
        return draft;
    }

    pub fn destroy(draft: *Draft) void {
        const gpa = draft.state.gpa;
        draft.arena.deinit();
        draft.state.deinit();
        gpa.destroy(draft);
    }

    /// The state as it stands, to be shared. The caller owns it.
    pub fn publish(draft: *const Draft) !State {
        const size = draft.state.record.size();
        if (size > size_max) {
            const message = "a state has at most {d} bytes, but this one has grown to {d}.";
            return fail(error.TooLarge, message, .{ size_max, size });
        }
        var state = try draft.state.clone();
        state.interrupt = null;
        return state;
    }

    /// A ledger takes each slot that is entered for one whose block was missed.
    pub fn processSlots(draft: *Draft, slot: u64) !void {
        while (draft.state.slot() < slot) {
            try draft.enterNextSlot();
            if (draft.context.ledger) |ledger| try ledger.postProposal(&draft.state, .missed);
        }
    }

    fn enterNextSlot(draft: *Draft) !void {
        const state = &draft.state;
        try processSlot(state);
        const is_last = (state.slot() + 1) % state.preset().slots_per_epoch == 0;
        if (is_last) try draft.enterNextEpoch() else try state.set(.slot, state.slot() + 1);
    }

    /// The specification's `state_transition`, but the state may be at the block's slot already.
    pub fn stateTransition(draft: *Draft, next: block.Block, checks: block.Checks) !Rewards {
        try block.checkParent(&draft.state, next);
        const slot = next.message.read(u64, "slot");
        const shuffles: Shuffles = try .begin(&draft.state, slot);
        defer shuffles.finish();
        // Blocks and their epochs look keys up too often to scan the registry for each.
        try pubkeys.buildIndex(&draft.state);
        try draft.processSlots(slot -| 1);
        if (draft.state.slot() < slot) try draft.enterNextSlot();
        if (draft.context.ledger) |ledger| try ledger.postProposal(&draft.state, .made);
        return block.processBlock(&draft.context, next, checks);
    }

    fn enterNextEpoch(draft: *Draft) !void {
        const state = &draft.state;
        const proposers = try draft.proposersToKeep();
        try draft.processEpoch();
        try state.set(.slot, state.slot() + 1);
        try state.renewEpochCache(.epoch);
        state.epoch_cache.previous_proposers = proposers;
        draft.renewContext();
        while (draft.dueFork()) |fork| try draft.upgradeTo(fork);
    }

    pub fn processEpoch(draft: *Draft) !void {
        for (epoch.steps) |step| {
            try draft.state.checkInterrupt();
            if (step.appliesTo(draft.state.fork())) try step.run(&draft.context);
        }
    }

    pub fn upgradeTo(draft: *Draft, fork: Fork) !void {
        std.debug.assert(@intFromEnum(fork) == @intFromEnum(draft.state.fork()) + 1);
        try upgrade(&draft.context, fork);
        try draft.state.renewEpochCache(.nothing_else);
        draft.renewContext();
    }

    /// The epoch transition overwrites what drew this epoch's proposers. Only the last epoch's are
    /// wanted, and a state that can have none may still advance.
    fn proposersToKeep(draft: *Draft) error{OutOfMemory}!?Proposers {
        const state = &draft.state;
        if (state.epoch() + 1 != draft.destination / state.preset().slots_per_epoch) return null;
        const drawn = proposer.getProposers(state, state.epoch()) catch |failure| {
            _ = diagnostic.take(failure);
            return if (failure == error.OutOfMemory) error.OutOfMemory else null;
        };
        var proposers: Proposers = @splat(0);
        @memcpy(proposers[0..drawn.len], drawn);
        return proposers;
    }

    /// The fork after the state's, if it starts with the state's epoch.
    fn dueFork(draft: *const Draft) ?Fork {
        const next = std.enums.fromInt(Fork, @intFromEnum(draft.state.fork()) + 1) orelse
            return null;
        const start = draft.config.fork_epochs[@intFromEnum(next)];
        return if (start == draft.state.epoch()) next else null;
    }

    fn renewContext(draft: *Draft) void {
        _ = draft.arena.reset(.retain_capacity);
        const ledger = draft.context.ledger;
        draft.context = .{
            .state = &draft.state,
            .config = &draft.config,
            .arena = draft.arena.allocator(),
            .ledger = ledger,
        };
    }
};

pub fn processSlot(state: *State) !void {
    const ring_length = state.preset().slots_per_historical_root;
    const position = state.slot() % ring_length;
    const state_root = state.hashTreeRoot();
    (try (try state.edit(Chunk, .state_roots)).at(position)).* = state_root;

    var header = state.value(accessors.BeaconBlockHeader, .latest_block_header);
    if (std.mem.allEqual(u8, &header.state_root, 0)) {
        header.state_root = state_root;
        try state.set(.latest_block_header, header);
    }
    (try (try state.edit(Chunk, .block_roots)).at(position)).* = header.hashTreeRoot();

    if (!state.fork().atLeast(.gloas)) return;
    try mutators.setPayloadAvailability(state, position + 1, false);
}
