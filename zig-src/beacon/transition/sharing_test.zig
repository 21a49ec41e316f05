//! What keeps a later view small, and its root quick: it copies and hashes only what changed.

const std = @import("std");
const expectEqual = std.testing.expectEqual;
const ssz = @import("../../ssz/ssz.zig");
const Fork = @import("../fork.zig").Fork;
const State = @import("../state.zig").State;
const chain = @import("test_chain.zig");
const Draft = @import("slots.zig").Draft;

fn advance(state: *State) !State {
    _ = state.hashTreeRoot();
    const draft = try Draft.create(state, state.slot() + 1);
    defer draft.destroy();
    try draft.processSlots(state.slot() + 1);
    return draft.publish();
}

/// How many of a column's pages are not those of `earlier`. The others come with their hashes.
fn countCopies(column: *const ssz.Column, earlier: *const ssz.Column) !usize {
    var count: usize = 0;
    for (column.body.paged.pages, earlier.body.paged.pages) |page, old| {
        const is_shared = page.bytes.ptr == old.bytes.ptr;
        try expectEqual(is_shared, page.once().isDone());
        count += @intFromBool(!is_shared);
    }
    return count;
}

test "a view one slot on shares every field but the slot, the header and two rings" {
    var state = try chain.create(.fulu);
    defer state.deinit();
    try state.set(.slot, 85);
    var next = try advance(&state);
    defer next.deinit();

    const expected = [_][]const u8{ "slot", "latest_block_header", "block_roots", "state_roots" };
    var count: usize = 0;
    for (state.record.type.fields, state.record.columns, next.record.columns) |field, old, new| {
        if (old == new) continue;
        try std.testing.expectEqualStrings(expected[count], field.name);
        count += 1;
    }
    try expectEqual(expected.len, count);
}

test "a view one epoch on copies the pages of validators and scores that changed, and no others" {
    for ([_]Fork{ .altair, .fulu, .gloas }) |fork| {
        var state = try chain.create(fork);
        defer state.deinit();
        const balances = try state.edit(u64, .balances);
        // Two effective balances fall, and one rise is stopped by the cap.
        (try balances.at(1000)).* = 30 * chain.ether;
        (try balances.at(70_000)).* = 30 * chain.ether;
        (try balances.at(30_000)).* = 40 * chain.ether;
        (try (try state.edit(u64, .inactivity_scores)).at(50_000)).* = 1;
        var next = try advance(&state);
        defer next.deinit();

        try expectEqual(2, try countCopies(next.column(.validators), state.column(.validators)));
        const scores = next.column(.inactivity_scores);
        try expectEqual(1, try countCopies(scores, state.column(.inactivity_scores)));
        const votes = state.column(.current_epoch_participation);
        try expectEqual(votes, next.column(.previous_epoch_participation));
    }
}
