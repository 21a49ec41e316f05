//! A state on its way through empty slots and forks. It may be refused, but must stay as it was. A
//! result must have a plain reader's root, and be the same when it is reached by way of a file.

const beacon = @import("../../beacon/beacon.zig");
const churn = @import("../../beacon/churn.zig");
const Draft = @import("../../beacon/transition/transition.zig").Draft;
const Dice = @import("../dice.zig");
const Sample = @import("../sample_state.zig");
const Target = @import("../target.zig");
const plain_ssz = @import("../plain_ssz.zig");
const queries = @import("state_queries.zig");
const serialize = @import("transition_state.zig").serialize;
const State = beacon.State;

pub const generate = @import("transition_state.zig").generate;
pub const mutate = @import("state.zig").mutate;

/// The verdict is that of a real network's constants, under which a generated state must advance.
pub fn check(run: Target.Run, input: []const u8) !Target.Verdict {
    if (run.dice.oneIn(4)) _ = try checkUnder(run, input, queries.config(run.dice));
    var config = churn.mainnet_for_tests;
    config.ejection_balance = run.dice.pick(u64, &.{ 16, 31 }) * 1_000_000_000;
    return checkUnder(run, input, config);
}

fn checkUnder(run: Target.Run, input: []const u8, constants: beacon.Config) !Target.Verdict {
    const dice = run.dice;
    var result: State = undefined;
    var detour: State = undefined;
    {
        // The origin is closed before the results are read.
        var origin = beacon.open.fromBytes(run.gpa, input, Sample.options) catch |cause|
            return Target.refusal(cause);
        defer origin.deinit();
        origin.config = schedule(dice, &origin, constants);
        const before = try serialize(dice, &origin);
        if (dice.oneIn(2)) _ = try Target.attempt(beacon.accessors.getTotalActiveBalance(&origin));
        if (dice.oneIn(2)) try @import("../../beacon/pubkeys.zig").buildIndex(&origin);

        const distance = 1 + dice.below(3 * origin.preset().slots_per_epoch);
        const advanced = try Target.attempt(advance(&origin, origin.slot() +| distance));
        try Target.expectBytes(before, try serialize(dice, &origin));
        result = advanced orelse return .refused;
        errdefer result.deinit();
        try Target.expect(result.slot() == origin.slot() +| distance);
        detour = try advance(&origin, origin.slot() +| dice.below(distance));
    }
    defer result.deinit();
    defer detour.deinit();

    const bytes = try serialize(dice, &result);
    const root = try plain_ssz.root(dice.arena, result.record.type, bytes) orelse
        return error.InvalidResult;
    try Target.expectBytes(&root, &result.hashTreeRoot());
    try checkDetour(run, &detour, result.slot(), bytes);
    if (dice.oneIn(4)) try queries.check(run, &result);
    return .accepted;
}

/// A state that is read from bytes has no cache that could be stale.
fn checkDetour(run: Target.Run, detour: *const State, slot: u64, expected: []const u8) !void {
    var options = Sample.options;
    options.claims.preset = detour.preset().name;
    var reopened = try beacon.open.fromBytes(run.gpa, try serialize(run.dice, detour), options);
    defer reopened.deinit();
    reopened.config = detour.config;
    var result = try advance(&reopened, slot);
    defer result.deinit();
    try Target.expectBytes(expected, try serialize(run.dice, &result));
}

/// The forks after the state's come soon, often several in one epoch.
pub fn schedule(dice: Dice, state: *const State, constants: beacon.Config) beacon.Config {
    var config = constants;
    var epoch = state.epoch() + 1;
    for (config.fork_epochs[@intFromEnum(state.fork()) + 1 ..]) |*start| {
        epoch += dice.pick(u64, &.{ 0, 0, 0, 1, 2 });
        start.* = epoch;
    }
    return config;
}

fn advance(origin: *const State, slot: u64) !State {
    const draft = try Draft.create(origin, slot);
    defer draft.destroy();
    try draft.processSlots(slot);
    return draft.publish();
}
