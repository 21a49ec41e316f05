//! Walks from a valid input by mutation. Each mutant that is accepted is the next one's parent, so
//! a walk strays far while staying close to valid. Import this file as `Fuzzer`.

const std = @import("std");
const Allocator = std.mem.Allocator;
const guard = @import("guard.zig");
const Dice = @import("dice.zig");
const Target = @import("target.zig");
const Fuzzer = @This();

gpa: Allocator,
target: Target,
ledge: guard.Ledge,
scratch_path: []const u8,
/// Lasts for one check.
arena: std.heap.ArenaAllocator,
/// The input of the latest check, for the report of a fault.
input: []const u8 = "",
run_count: std.atomic.Value(u64) = .init(0),
accepted_count: u64 = 0,

pub const folder = ".zig-cache/fuzz";
pub const repeat_format = "Repeat it with: npm run fuzz -- {s} --seed {d} --seconds 0\n";

const step_count = 48;

pub fn init(gpa: Allocator, target: Target) !Fuzzer {
    try std.Io.Dir.cwd().createDirPath(Target.io, folder);
    var name: [8]u8 = undefined;
    try Target.io.randomSecure(&name);
    const scratch_path = try std.fmt.allocPrint(gpa, folder ++ "/scratch-{x}", .{&name});
    errdefer gpa.free(scratch_path);
    return .{
        .gpa = gpa,
        .target = target,
        .ledge = try .init(),
        .scratch_path = scratch_path,
        .arena = .init(std.heap.page_allocator),
    };
}

pub fn deinit(fuzzer: *Fuzzer) void {
    std.Io.Dir.cwd().deleteFile(Target.io, fuzzer.scratch_path) catch {};
    fuzzer.gpa.free(fuzzer.scratch_path);
    fuzzer.ledge.deinit();
    fuzzer.arena.deinit();
}

pub fn walk(fuzzer: *Fuzzer, seed: u64) !void {
    var arena: std.heap.ArenaAllocator = .init(std.heap.c_allocator);
    defer arena.deinit();
    var generator: std.Random.DefaultPrng = .init(seed);
    const dice: Dice = .{ .random = generator.random(), .arena = arena.allocator() };

    var parent = try fuzzer.target.generate(dice);
    if (try fuzzer.check(parent) == .refused) return error.ValidInputRefused;
    for (0..step_count) |_| {
        const mutant = try fuzzer.target.mutate(dice, parent);
        if (try fuzzer.check(mutant) == .accepted) parent = mutant;
    }
}

pub fn check(fuzzer: *Fuzzer, input: []const u8) !Target.Verdict {
    _ = fuzzer.arena.reset(.retain_capacity);
    _ = fuzzer.run_count.fetchAdd(1, .monotonic);
    fuzzer.input = fuzzer.ledge.place(input);
    var generator: std.Random.DefaultPrng = .init(std.hash.Wyhash.hash(0, input));
    var heap: guard.Heap = .{};
    const verdict = try fuzzer.target.check(.{
        .gpa = heap.allocator(),
        .dice = .{ .random = generator.random(), .arena = fuzzer.arena.allocator() },
        .scratch_path = fuzzer.scratch_path,
    }, fuzzer.input);
    try heap.verify();
    fuzzer.accepted_count += @intFromBool(verdict == .accepted);
    return verdict;
}
