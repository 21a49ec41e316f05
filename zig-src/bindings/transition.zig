//! A state on its way forward. TypeScript drives it, a job at a time.

const std = @import("std");
const beacon = @import("../beacon/beacon.zig");
const blocks = beacon.transition.block;
const Rewards = blocks.ProposerRewards;
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const system = @import("../system/system.zig");
const Block = @import("block.zig");
const Family = @import("family.zig").Family;
const Ledger = @import("ledger.zig");
const View = @import("state.zig");

const Transition = @This();
pub const class_name = "Transition";

draft: *beacon.transition.Draft,
/// A clone of the first view's state, to tell what the result adds to it.
origin: beacon.State,
family: *Family,
/// A job runs beside later calls.
mutex: system.Mutex = .init,
/// A run has failed, and left the draft half written.
failed: bool = false,

pub const properties = .{
    makeNapiPropertyDescriptor(Transition, .function, "begin"),
    makeNapiPropertyDescriptor(Transition, .method, "processSlots"),
    makeNapiPropertyDescriptor(Transition, .method, "processSlotsAsync"),
    makeNapiPropertyDescriptor(Transition, .function, "checkNetwork"),
    makeNapiPropertyDescriptor(Transition, .method, "applyBlock"),
    makeNapiPropertyDescriptor(Transition, .method, "applyBlockAsync"),
    makeNapiPropertyDescriptor(Transition, .method, "interrupt"),
    makeNapiPropertyDescriptor(Transition, .method, "processStep"),
    makeNapiPropertyDescriptor(Transition, .method, "processBlockStep"),
    makeNapiPropertyDescriptor(Transition, .method, "applyParentPayload"),
    makeNapiPropertyDescriptor(Transition, .method, "upgrade"),
    makeNapiPropertyDescriptor(Transition, .method, "publish"),
};

pub fn begin(view: *View, destination: u64) !Transition {
    const family = try view.joinedFamily();
    const draft: *beacon.transition.Draft = try .create(&view.state, destination);
    errdefer draft.destroy();
    const origin = try view.state.clone();
    return .{ .draft = draft, .origin = origin, .family = family.join() };
}

pub fn deinit(transition: *Transition) void {
    transition.draft.destroy();
    transition.origin.deinit();
    transition.family.leave(transition);
}

pub fn processSlots(transition: *Transition, slot: u64, ledger: ?*Ledger) !void {
    try transition.enterWith(ledger);
    defer transition.leaveWith(ledger);
    return transition.outcome(transition.draft.processSlots(slot));
}

pub fn processSlotsAsync(transition: *Transition, slot: u64, ledger: ?*Ledger) napi.Promise(Run) {
    return .{ .job = .{ .transition = transition, .slot = slot, .ledger = ledger } };
}

const Run = struct {
    transition: *Transition,
    slot: u64,
    ledger: ?*Ledger,

    pub fn run(job: *Run) !void {
        return job.transition.processSlots(job.slot, job.ledger);
    }
};

/// Throws `network_mismatch` for a block that is plainly not of the view's network.
pub fn checkNetwork(view: *const View, block: *const Block) !void {
    return blocks.checkNetwork(&view.state, try toApply(block));
}

/// Also processes the slots before the block, which is of the slot given to `begin`.
pub fn applyBlock(
    transition: *Transition,
    block: *const Block,
    checks: blocks.Checks,
    ledger: ?*Ledger,
) !Rewards {
    const next = try toApply(block);
    if (next.message.read(u64, "slot") != transition.draft.destination) {
        return napi.fail(error.InvalidArgument, "The transition is to another slot.", .{});
    }
    try transition.enterWith(ledger);
    defer transition.leaveWith(ledger);
    errdefer transition.failed = true;
    return transition.draft.stateTransition(next, checks);
}

pub fn applyBlockAsync(
    transition: *Transition,
    block: *const Block,
    checks: blocks.Checks,
    ledger: ?*Ledger,
) napi.Promise(Apply) {
    return .{
        .job = .{ .transition = transition, .block = block, .checks = checks, .ledger = ledger },
    };
}

const Apply = struct {
    transition: *Transition,
    block: *const Block,
    checks: blocks.Checks,
    ledger: ?*Ledger,

    pub fn run(job: *Apply) !Rewards {
        return job.transition.applyBlock(job.block, job.checks, job.ledger);
    }
};

fn toApply(view: *const Block) !blocks.Block {
    const message = view.block.message;
    if (message.find("body") == null) {
        const reason = "expected a block, got a payload envelope, which the next block applies.";
        return napi.fail(error.NotABlock, reason, .{});
    }
    return .{ .message = message, .signature = view.block.signature };
}

/// Takes no lock, so that it reaches a job that is running.
pub fn interrupt(transition: *Transition) void {
    transition.draft.interrupted.store(true, .monotonic);
}

/// For the specification's tests: one step of `process_epoch` by its name, or all as "epoch".
pub fn processStep(transition: *Transition, name: napi.String) !void {
    try transition.enter();
    defer transition.mutex.unlock();
    const draft = transition.draft;
    if (std.mem.eql(u8, name.bytes, "epoch")) return transition.outcome(draft.processEpoch());
    for (beacon.transition.epoch.steps) |step| {
        if (!std.mem.eql(u8, step.name, name.bytes)) continue;
        if (step.appliesTo(draft.state.fork())) return transition.outcome(step.run(&draft.context));
    }
    return napi.fail(error.InvalidArgument, "{t} has no such step.", .{draft.state.fork()});
}

/// For the specification's tests: one step of `process_block`, on its own argument.
pub fn processBlockStep(
    transition: *Transition,
    name: napi.String,
    bytes: []const u8,
    checks: blocks.Checks,
    parent_slot: u64,
) !void {
    try transition.enter();
    defer transition.mutex.unlock();
    const context = &transition.draft.context;
    return transition.outcome(blocks.processStep(context, name.bytes, bytes, checks, parent_slot));
}

/// `requests` is an `ExecutionRequests` as SSZ.
pub fn applyParentPayload(transition: *Transition, requests: []const u8) !void {
    try transition.enter();
    defer transition.mutex.unlock();
    const context = &transition.draft.context;
    return transition.outcome(blocks.applyParentExecutionPayload(context, requests));
}

/// For the specification's tests: the upgrade to the next fork, whatever the epoch.
pub fn upgrade(transition: *Transition, to: beacon.Fork) !void {
    try transition.enter();
    defer transition.mutex.unlock();
    const from = transition.draft.state.fork();
    if (@intFromEnum(to) != @intFromEnum(from) + 1) {
        return napi.fail(error.InvalidArgument, "{t} does not follow {t}.", .{ to, from });
    }
    return transition.outcome(transition.draft.upgradeTo(to));
}

/// A view of the state as it stands.
pub fn publish(transition: *Transition) !View {
    try transition.enter();
    defer transition.mutex.unlock();
    return .beside(try transition.draft.publish(), &transition.origin, transition.family);
}

/// Takes the lock, unless it fails.
fn enter(transition: *Transition) !void {
    transition.mutex.lock();
    if (!transition.failed) return;
    transition.mutex.unlock();
    return napi.fail(error.Closed, "This transition has failed.", .{});
}

fn enterWith(transition: *Transition, ledger: ?*Ledger) !void {
    try transition.enter();
    const given = ledger orelse return;
    given.mutex.lock();
    transition.draft.context.ledger = &given.core;
}

fn leaveWith(transition: *Transition, ledger: ?*Ledger) void {
    transition.draft.context.ledger = null;
    if (ledger) |given| given.mutex.unlock();
    transition.mutex.unlock();
}

fn outcome(transition: *Transition, result: anyerror!void) !void {
    errdefer transition.failed = true;
    return result;
}
