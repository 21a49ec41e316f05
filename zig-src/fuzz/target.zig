//! What a fuzz target is, and the helpers of its checks. Import this file as `Target`.

const std = @import("std");
const Allocator = std.mem.Allocator;
const diagnostic = @import("../system/diagnostic.zig");
const Dice = @import("dice.zig");
const Target = @This();

name: []const u8,
test_seed_count: u32,
/// Makes a valid input.
generate: *const fn (Dice) anyerror![]const u8,
/// Makes a near miss of an input that was accepted.
mutate: *const fn (Dice, []const u8) anyerror![]const u8,
/// Parses any bytes and uses the result. An error is a fault.
check: *const fn (Run, []const u8) anyerror!Verdict,

pub const Verdict = enum { accepted, refused };

pub const Run = struct {
    /// For the code under test, which must free what it takes.
    gpa: Allocator,
    /// Seeded by the input, so that the input alone repeats a run.
    dice: Dice,
    /// A file that the check may write.
    scratch_path: []const u8,

    pub fn writeScratch(run: Run, data: []const u8) !void {
        // Some file systems flush a file that is cut and written again, but not a new one.
        std.Io.Dir.cwd().deleteFile(io, run.scratch_path) catch {};
        try std.Io.Dir.cwd().writeFile(io, .{ .sub_path = run.scratch_path, .data = data });
    }
};

pub const io = std.Io.Threaded.global_single_threaded.io();

pub fn of(name: []const u8, test_seed_count: u32, comptime module: type) Target {
    return .{
        .name = name,
        .test_seed_count = test_seed_count,
        .generate = module.generate,
        .mutate = if (@hasDecl(module, "mutate")) module.mutate else Dice.damage,
        .check = module.check,
    };
}

/// Bad input must be explained in full, and must not ask for more memory than there is.
pub fn refusal(cause: anyerror) !Verdict {
    const message = diagnostic.take(cause) orelse return cause;
    if (message.len == diagnostic.message_size_max) return error.MessageCut;
    return if (cause == error.OutOfMemory) cause else .refused;
}

/// For a call that may succeed or be refused.
pub fn attempt(result: anytype) !?@typeInfo(@TypeOf(result)).error_union.payload {
    return result catch |cause| {
        _ = try refusal(cause);
        return null;
    };
}

pub fn expect(holds: bool) error{WrongResult}!void {
    if (!holds) return error.WrongResult;
}

pub fn expectBytes(expected: []const u8, got: []const u8) error{WrongResult}!void {
    return expect(std.mem.eql(u8, expected, got));
}
