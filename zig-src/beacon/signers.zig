//! Adds up the keys of validators who signed together, on threads, from the key cache.
//! A deposit's key is checked to lie in its group before it joins the registry, so of these only
//! each sum needs to be.

const std = @import("std");
const Key = @import("../bls/bls.zig").Key;
const system = @import("../system/system.zig");
const committee = @import("committee.zig");
const pubkeys = @import("pubkeys.zig");
const State = @import("state.zig").State;

/// Enough to share the inversions of a sum, and few enough for the stack and the L2 cache.
const keys_per_task = 1024;
const prefetch_distance = 12;

/// For each list of validators, none empty, the sum of its keys, or null if one is no point.
pub fn sumKeys(arena: std.mem.Allocator, state: *const State, lists: []const []const u32) ![]?Key {
    try state.key_cache.points.reserve(state.gpa, state.validators().count());
    var parts: std.ArrayList([]const u32) = .empty;
    for (lists) |list| {
        var windows = std.mem.window(u32, list, keys_per_task, keys_per_task);
        while (windows.next()) |part| try parts.append(arena, part);
    }
    const job: Sums = .{
        .state = state,
        .parts = parts.items,
        .sums = try arena.alloc(Key, parts.items.len),
        .are_points = try arena.alloc(bool, parts.items.len),
    };
    system.parallel.run(state.thread_count, parts.items.len, &job, Sums.add);

    const totals = try arena.alloc(?Key, lists.len);
    var first: usize = 0;
    for (totals, lists) |*total, list| {
        const end = first + (list.len + keys_per_task - 1) / keys_per_task;
        const is_whole = std.mem.allEqual(bool, job.are_points[first..end], true);
        total.* = if (is_whole) .sum(job.sums[first..end]) else null;
        first = end;
    }
    return totals;
}

const Sums = struct {
    state: *const State,
    parts: []const []const u32,
    sums: []Key,
    are_points: []bool,

    fn add(job: *const Sums, task: usize) void {
        // Filling the scratch space would cost more than a short list does.
        @setRuntimeSafety(false);
        var scratch: [keys_per_task]Key = undefined;
        const keys = scratch[0..job.parts[task].len];
        job.are_points[task] = gather(job.state, job.parts[task], keys);
        if (job.are_points[task]) job.sums[task] = .sum(keys);
    }
};

/// Whether every key is a point.
fn gather(state: *const State, indices: []const u32, keys: []Key) bool {
    const points = &state.key_cache.points;
    var are_points = true;
    for (indices, keys, prefetch_distance..) |index, *key, ahead| {
        if (ahead < indices.len) points.prefetch(indices[ahead]);
        if (points.read(index, key)) continue;
        const validator = state.validators().get(index) catch unreachable;
        key.* = Key.decompress(&validator.pubkey) orelse {
            are_points = false;
            continue;
        };
        points.keep(index, key);
    }
    return are_points;
}

/// Does now what the first blocks would: indexes all keys, and decompresses the active ones.
pub fn preload(state: *State) !void {
    try pubkeys.buildIndex(state);
    try state.key_cache.points.reserve(state.gpa, state.validators().count());
    const active = (try committee.getShuffling(state, state.epoch())).active.items;
    const Job = struct {
        state: *const State,
        active: []const u32,

        fn load(job: *const @This(), task: usize) void {
            const rest = job.active[task * keys_per_task ..];
            var scratch: [keys_per_task]Key = undefined;
            const count = @min(rest.len, keys_per_task);
            _ = gather(job.state, rest[0..count], scratch[0..count]);
        }
    };
    const task_count = (active.len + keys_per_task - 1) / keys_per_task;
    const job: Job = .{ .state = state, .active = active };
    system.parallel.run(state.thread_count, task_count, &job, Job.load);
}
