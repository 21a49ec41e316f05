//! The program behind `npm run fuzz`, which has checked the arguments:
//!
//!     fuzz                           lists the targets
//!     fuzz TARGET FILE               checks one input
//!     fuzz TARGET SEED SECONDS       walks from SEED, SEED + 1 and so on, at least once

const std = @import("std");
const Fuzzer = @import("fuzz/fuzzer.zig");
const io = @import("fuzz/target.zig").io;
const input_size_max = @import("fuzz/guard.zig").Ledge.size_max;
const targets = @import("fuzz/fuzz.zig").targets;

/// Of processor time, so that a busy machine is not taken for a hang.
const hang_seconds = 10;

var fuzzer: Fuzzer = undefined;
/// Null unless a walk is under way.
var current_seed: ?u64 = null;

pub fn main(init: std.process.Init) !void {
    const arena = init.arena.allocator();
    const arguments = try init.minimal.args.toSlice(arena);
    if (arguments.len == 1) {
        for (targets) |target| std.debug.print("{s}\n", .{target.name});
        return;
    }
    fuzzer = try .init(arena, for (targets) |target| {
        if (std.mem.eql(u8, target.name, arguments[1])) break target;
    } else return error.UnknownTarget);
    defer fuzzer.deinit();
    (try std.Thread.spawn(.{}, watch, .{})).detach();

    if (arguments.len == 4) {
        const seed = try std.fmt.parseInt(u64, arguments[2], 10);
        return search(seed, try std.fmt.parseInt(u32, arguments[3], 10));
    }
    const limit: std.Io.Limit = .limited(input_size_max);
    const input = try std.Io.Dir.cwd().readFileAlloc(io, arguments[2], arena, limit);
    std.debug.print("{s}: {t}, no fault.\n", .{ fuzzer.target.name, try fuzzer.check(input) });
}

fn search(first_seed: u64, seconds: u32) !void {
    errdefer report();
    const end = secondsOf(.awake) + @as(f64, seconds);
    current_seed = first_seed;
    while (true) : (current_seed.? +%= 1) {
        try fuzzer.walk(current_seed.?);
        if (secondsOf(.awake) >= end) break;
    }
    std.debug.print("{s}: {d} runs, {d} accepted, {d:.1} s of CPU, no fault.\n", .{
        fuzzer.target.name,
        fuzzer.run_count.raw,
        fuzzer.accepted_count,
        secondsOf(.cpu_process),
    });
}

fn watch() void {
    var run_count: u64 = 0;
    var since = secondsOf(.cpu_process);
    while (secondsOf(.cpu_process) < since + hang_seconds) {
        io.sleep(.fromSeconds(1), .awake) catch {};
        const latest = fuzzer.run_count.load(.monotonic);
        if (latest != run_count) since = secondsOf(.cpu_process);
        run_count = latest;
    }
    std.debug.panic("one input has run for over {d} s", .{hang_seconds});
}

fn secondsOf(clock: std.Io.Clock) f64 {
    return @as(f64, @floatFromInt(clock.now(io).toMilliseconds())) / std.time.ms_per_s;
}

/// Saves the input at fault, and says how to run it again.
fn report() void {
    const seed = current_seed orelse return;
    current_seed = null;
    const name = fuzzer.target.name;
    std.debug.print("{s}: a fault in run {d}.\n", .{ name, fuzzer.run_count.raw });
    std.debug.print(Fuzzer.repeat_format, .{ name, seed });
    var room: [128]u8 = undefined;
    const path = std.fmt.bufPrint(&room, Fuzzer.folder ++ "/{s}-{d}", .{ name, seed }) catch return;
    std.Io.Dir.cwd().writeFile(io, .{ .sub_path = path, .data = fuzzer.input }) catch return;
    std.debug.print("Or its input alone: npm run fuzz -- {s} --input {s}\n", .{ name, path });
}

pub const panic = std.debug.FullPanic(reportPanic);

fn reportPanic(message: []const u8, address: ?usize) noreturn {
    report();
    std.debug.defaultPanic(message, address orelse @returnAddress());
}

pub const debug = struct {
    pub fn handleSegfault(address: ?usize, name: []const u8, context: anytype) noreturn {
        report();
        std.debug.defaultHandleSegfault(address, name, context);
    }
};
