//! A Linux container's CPU quota. A process there sees all of the host's processors, and is
//! throttled if it starts a thread for each. See cgroups(7).

const std = @import("std");
const builtin = @import("builtin");
const Dir = std.Io.Dir;
const blockingIo = @import("io.zig").blockingIo;

const unlimited = std.math.maxInt(u64);

/// The quota in processors, rounded up; `maxInt(u64)` where there is none to be found.
pub fn processorLimit() u64 {
    if (builtin.os.tag != .linux) return unlimited;
    const root = Dir.openDirAbsolute(blockingIo(), "/", .{}) catch return unlimited;
    defer root.close(blockingIo());
    return limitUnder(root);
}

fn limitUnder(root: Dir) u64 {
    var text: [8192]u8 = undefined;
    const groups = root.readFile(blockingIo(), "proc/self/cgroup", &text) catch return unlimited;
    var limit: u64 = unlimited;
    var lines = std.mem.tokenizeScalar(u8, groups, '\n');
    while (lines.next()) |line| {
        var fields = std.mem.splitScalar(u8, line, ':');
        _ = fields.first();
        const version = versionOf(fields.next() orelse continue) orelse continue;

        // Every ancestor's quota binds too, and a container often sees its own group as the root.
        var group: ?[]const u8 = fields.rest();
        while (group) |path| : (group = std.fs.path.dirnamePosix(path)) {
            limit = @min(limit, groupLimit(root, version, path) orelse unlimited);
        }
    }
    return limit;
}

/// Where a version of cgroups keeps the quota and its period: a file, and which word of it.
const Version = struct { mount: []const u8, quota: Setting, period: Setting };
const Setting = struct { file: []const u8, word: usize = 0 };

fn versionOf(controllers: []const u8) ?Version {
    if (controllers.len == 0) return .{
        .mount = "sys/fs/cgroup",
        .quota = .{ .file = "cpu.max" },
        .period = .{ .file = "cpu.max", .word = 1 },
    };
    var names = std.mem.splitScalar(u8, controllers, ',');
    while (names.next()) |name| {
        if (std.mem.eql(u8, name, "cpu")) return .{
            .mount = "sys/fs/cgroup/cpu",
            .quota = .{ .file = "cpu.cfs_quota_us" },
            .period = .{ .file = "cpu.cfs_period_us" },
        };
    }
    return null;
}

fn groupLimit(root: Dir, version: Version, group: []const u8) ?u64 {
    const quota = readSetting(root, version.mount, group, version.quota) orelse return null;
    const period = readSetting(root, version.mount, group, version.period) orelse return null;
    return std.math.divCeil(u64, quota, period) catch null;
}

/// Null also for "max" and "-1", the two ways to say that there is no quota.
fn readSetting(root: Dir, mount: []const u8, group: []const u8, setting: Setting) ?u64 {
    var path_buffer: [Dir.max_path_bytes]u8 = undefined;
    const path = std.fmt.bufPrint(&path_buffer, "{s}{s}/{s}", .{ mount, group, setting.file }) catch
        return null;
    var text: [64]u8 = undefined;
    const line = root.readFile(blockingIo(), path, &text) catch return null;
    var words = std.mem.tokenizeAny(u8, line, " \n");
    for (0..setting.word) |_| _ = words.next();
    return std.fmt.parseInt(u64, words.next() orelse return null, 10) catch null;
}

fn expectLimit(expected: u64, files: []const [2][]const u8) !void {
    var root = std.testing.tmpDir(.{});
    defer root.cleanup();
    for (files) |file| {
        try root.dir.createDirPath(std.testing.io, std.fs.path.dirnamePosix(file[0]).?);
        try root.dir.writeFile(std.testing.io, .{ .sub_path = file[0], .data = file[1] });
    }
    try std.testing.expectEqual(expected, limitUnder(root.dir));
}

test "cgroup v2: a parent's 2.5 processors bind a child that has no quota" {
    try expectLimit(3, &.{
        .{ "proc/self/cgroup", "0::/pod/app\n" },
        .{ "sys/fs/cgroup/pod/app/cpu.max", "max 100000\n" },
        .{ "sys/fs/cgroup/pod/cpu.max", "250000 100000\n" },
        .{ "sys/fs/cgroup/cpu.max", "800000 100000\n" },
    });
}

test "cgroup v1: a container's own group is mounted as the root" {
    try expectLimit(1, &.{
        .{ "proc/self/cgroup", "5:cpuset:/other\n4:cpu,cpuacct:/docker/1f\n" },
        .{ "sys/fs/cgroup/cpu/cpu.cfs_quota_us", "50000\n" },
        .{ "sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n" },
    });
}

test "cgroup: no files, a quota of -1 and a period of 0 set no limit" {
    try expectLimit(unlimited, &.{});
    try expectLimit(unlimited, &.{
        .{ "proc/self/cgroup", "1:cpu:/\nnonsense\n0::/\n" },
        .{ "sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n" },
        .{ "sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n" },
        .{ "sys/fs/cgroup/cpu.max", "5 0\n" },
    });
}
