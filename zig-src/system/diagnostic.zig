//! The sentence that goes with an error. A Zig error carries only its name, which becomes the
//! `code` that JavaScript sees; what was expected and what came is kept here, one message a thread,
//! until the boundary takes it.

const std = @import("std");

/// Room for the longest path and every field of a state. A longer message is cut.
pub const message_size_max = 2048;

const Slot = struct {
    failure: ?anyerror = null,
    size: usize = 0,
    text: [message_size_max]u8 = undefined,
};

threadlocal var slot: Slot = .{};

/// Records why, and returns `failure`: `return fail(error.Truncated, "...", .{});`.
pub fn fail(
    comptime failure: anytype,
    comptime format: []const u8,
    arguments: anytype,
) @TypeOf(failure) {
    @branchHint(.cold);
    var writer: std.Io.Writer = .fixed(&slot.text);
    writer.print(format, arguments) catch {};
    slot.failure = failure;
    slot.size = writer.end;
    return failure;
}

/// The message recorded for `failure` on this thread, valid until the next `fail`. Taking it
/// clears it, so that a later error without a message cannot borrow a stale one.
pub fn take(failure: anyerror) ?[]const u8 {
    const recorded = slot.failure orelse return null;
    slot.failure = null;
    return if (recorded == failure) slot.text[0..slot.size] else null;
}

test "a message is taken once, by its own error" {
    try std.testing.expectEqual(error.Short, fail(error.Short, "got {d}", .{3}));
    try std.testing.expectEqualStrings("got 3", take(error.Short).?);
    try std.testing.expectEqual(null, take(error.Short));

    try std.testing.expectEqual(error.Short, fail(error.Short, "stale", .{}));
    try std.testing.expectEqual(null, take(error.Long));
}

test "a message past the limit is cut" {
    try std.testing.expectEqual(error.Long, fail(error.Long, "{s}", .{"x" ** 3000}));
    try std.testing.expectEqual(message_size_max, take(error.Long).?.len);
}
