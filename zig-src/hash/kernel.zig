//! The table of kernels, the choice among them, and how a batch is shared between a kernel's
//! vector lanes and its code for a few messages.

const std = @import("std");
const builtin = @import("builtin");
const assert = std.debug.assert;
const cpu = @import("cpu.zig");
const linkage = @import("kernels/linkage.zig");
const standard = @import("kernels/standard.zig");
const Block = standard.Block;
const Digest = standard.Digest;
const Kernel = @This();

name: []const u8,
needs: cpu.Features,
/// Takes any count, and has the lowest latency.
narrow: Narrow,
/// Takes whole groups of lanes, and has the highest throughput.
wide: ?Wide = null,

const Narrow = struct {
    batches: linkage.Batches,
    absorb: *const linkage.Absorb,

    fn import(comptime name: []const u8) Narrow {
        return .{ .batches = linkage.importBatches(name), .absorb = linkage.importAbsorb(name) };
    }
};

const Wide = struct {
    batches: linkage.Batches,
    lane_count: usize,
    /// From this many messages on, a group with idle lanes is quicker than the narrow code.
    used_min: usize,

    const lane_count_max = 16;

    fn import(comptime name: []const u8, lane_count: usize, used_min: usize) Wide {
        assert(std.math.isPowerOfTwo(lane_count) and lane_count <= lane_count_max);
        const batches = linkage.importBatches(name);
        return .{ .batches = batches, .lane_count = lane_count, .used_min = used_min };
    }
};

/// Fastest first.
pub const all: []const Kernel = switch (builtin.cpu.arch) {
    .x86_64 => &.{
        .{
            .name = "avx512",
            .needs = .initMany(&.{ .avx512, .sha }),
            .narrow = .import("sha_ni"),
            .wide = .import("avx512", 16, 14),
        },
        .{
            .name = "avx512",
            .needs = .initOne(.avx512),
            .narrow = .import("scalar"),
            .wide = .import("avx512", 16, 2),
        },
        .{ .name = "sha_ni", .needs = .initOne(.sha), .narrow = .import("sha_ni") },
        .{
            .name = "avx2",
            .needs = .initOne(.avx2),
            .narrow = .import("scalar"),
            .wide = .import("avx2", 8, 3),
        },
        portable,
    },
    .aarch64 => &.{
        .{ .name = "armv8", .needs = .initOne(.sha), .narrow = .import("armv8") },
        portable,
    },
    else => &.{portable},
};

const portable: Kernel = .{
    .name = "portable",
    .needs = .init(.{}),
    .narrow = .import("scalar"),
    .wide = .import("portable", 4, 3),
};

var chosen: std.atomic.Value(?*const Kernel) = .init(null);

/// The kernel in use. Threads that race to choose it all choose the same, so there is no lock.
pub fn active() *const Kernel {
    return chosen.load(.monotonic) orelse choose();
}

fn choose() *const Kernel {
    @branchHint(.cold);
    const features = cpu.detect();
    const wanted = std.mem.span(std.c.getenv("CRESSET_HASH_KERNEL") orelse "");
    const kernel = find(features, wanted) orelse fallback: {
        const fastest = find(features, "").?;
        std.log.warn(
            "CRESSET_HASH_KERNEL: expected a kernel that this CPU runs, got \"{s}\"; using {s}.",
            .{ wanted, fastest.name },
        );
        break :fallback fastest;
    };
    chosen.store(kernel, .monotonic);
    return kernel;
}

/// The fastest kernel that runs on `features` and is called `name`, or anything if that is empty.
pub fn find(features: cpu.Features, name: []const u8) ?*const Kernel {
    for (all) |*kernel| {
        if (!kernel.needs.subsetOf(features)) continue;
        if (name.len == 0 or std.ascii.eqlIgnoreCase(name, kernel.name)) return kernel;
    }
    return null;
}

/// Hashes each block as a message of its own. `output` may start where `input` does.
pub fn batch(
    kernel: *const Kernel,
    comptime message: standard.Message,
    output: []Digest,
    input: []const Block,
) void {
    assert(output.len == input.len);
    const narrow = @field(kernel.narrow.batches, @tagName(message));
    const wide = if (kernel.wide) |*wide| wide else return narrow(output.ptr, input.ptr, input.len);

    const groups = @field(wide.batches, @tagName(message));
    const rest = input.len & (wide.lane_count - 1);
    const whole = input.len - rest;
    if (whole > 0) groups(output.ptr, input.ptr, whole);
    if (rest < wide.used_min) return narrow(output.ptr + whole, input.ptr + whole, rest);
    partialGroup(groups, wide.lane_count, output[whole..], input[whole..]);
}

noinline fn partialGroup(
    groups: *const linkage.Batch,
    lane_count: usize,
    output: []Digest,
    input: []const Block,
) void {
    var blocks: [Wide.lane_count_max]Block align(64) = undefined;
    const digests: [*]Digest = @ptrCast(&blocks);
    @memcpy(blocks[0..input.len], input);
    groups(digests, &blocks, lane_count);
    @memcpy(output, digests);
}
