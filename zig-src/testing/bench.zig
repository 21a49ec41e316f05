//! A benchmark is a test: small and silent in the suite, so that it cannot rot; large, optimised
//! and timed under `zig build test -- "benchmark: NAME"`. Import this file as `Bench`.

const std = @import("std");
const Bench = @This();

const measuring = @import("test_options").benchmark;

started: ?std.Io.Timestamp = null,

pub fn init() Bench {
    return .{};
}

/// `small` in the suite. When measuring, the environment variable `name`, or else `large`.
pub fn parameter(_: *const Bench, comptime name: [:0]const u8, small: usize, large: usize) usize {
    std.debug.assert(small <= large);
    if (!measuring) return small;

    const value = override(name) orelse large;
    print(name ++ "={d}", .{value});
    return value;
}

pub fn start(bench: *Bench) void {
    std.debug.assert(bench.started == null);
    bench.started = now();
}

/// Nanoseconds since `start`.
pub fn stop(bench: *Bench) u64 {
    defer bench.started = null;
    return @intCast(bench.started.?.durationTo(now()).nanoseconds);
}

/// Prints a line when measuring.
pub fn report(_: *const Bench, comptime format: []const u8, arguments: anytype) void {
    if (measuring) print(format, arguments);
}

fn override(name: [:0]const u8) ?usize {
    const text = std.mem.span(std.c.getenv(name) orelse return null);
    return std.fmt.parseInt(usize, text, 10) catch
        std.process.fatal("expected a whole number in {s}, got \"{s}\".", .{ name, text });
}

fn now() std.Io.Timestamp {
    return std.Io.Clock.awake.now(std.testing.io);
}

fn print(comptime format: []const u8, arguments: anytype) void {
    std.debug.print(format ++ "\n", arguments);
}
