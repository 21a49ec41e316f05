//! `zig build` makes the addon, `zig build test` runs the unit tests, and
//! `zig build test -- "benchmark: NAME"` runs one benchmark, optimised and at full size.

const std = @import("std");

pub fn build(b: *std.Build) void {
    // The kernels choose their CPU features at run time, so the rest must run on any CPU.
    const target = b.standardTargetOptions(.{ .default_target = .{ .cpu_model = .baseline } });
    addTests(b, target);
}

fn addTests(b: *std.Build, target: std.Build.ResolvedTarget) void {
    const filters = b.args orelse &.{};
    const benchmark = for (filters) |filter| {
        if (std.mem.startsWith(u8, filter, "benchmark:")) break true;
    } else false;

    const options = b.addOptions();
    options.addOption(bool, "benchmark", benchmark);
    const optimize: std.builtin.OptimizeMode = if (benchmark) .ReleaseSafe else .Debug;
    const module = coreModule(b, "zig-src/unit_tests.zig", target, optimize);
    module.addOptions("test_options", options);

    const run = b.addRunArtifact(b.addTest(.{ .root_module = module, .filters = filters }));
    run.has_side_effects = true;
    b.step("test", "Run the unit tests that match the arguments").dependOn(&run.step);
}

fn coreModule(
    b: *std.Build,
    root: []const u8,
    target: std.Build.ResolvedTarget,
    optimize: std.builtin.OptimizeMode,
) *std.Build.Module {
    const module = b.createModule(.{
        .root_source_file = b.path(root),
        .target = target,
        .optimize = optimize,
        .link_libc = true,
        .pic = true,
    });
    @import("zig-src/hash/build.zig").addKernels(b, module);
    return module;
}
