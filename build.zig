//! `zig build` makes the addon, `zig build test` runs the unit tests, and
//! `zig build test -- "benchmark: NAME"` runs one benchmark, optimised and at full size.

const std = @import("std");
const napi = @import("zig-src/napi/build.zig");

pub fn build(b: *std.Build) void {
    // The kernels choose their CPU features at run time, so the rest must run on any CPU.
    const baseline: std.Target.Query = .{ .cpu_model = .baseline };
    var query = b.standardTargetOptionsQueryOnly(.{ .default_target = baseline });
    // The limiter swaps 16 bytes at once, as every CPU that runs Node can.
    if ((query.cpu_arch orelse b.graph.host.result.cpu.arch) == .x86_64) {
        query.cpu_features_add.addFeature(@intFromEnum(std.Target.x86.Feature.cx16));
    }
    const target = b.resolveTargetQuery(query);
    requireSupported(target.result);
    const optimize = b.option(std.builtin.OptimizeMode, "optimize", "Default: ReleaseSafe");
    addAddon(b, target, optimize orelse .ReleaseSafe);
    addFixture(b, target);
    addTests(b, target);
    addFuzzer(b, target);
}

/// A state is read in place as little-endian numbers, and may be larger than 32 bits can address.
fn requireSupported(target: std.Target) void {
    if (target.ptrBitWidth() == 64 and target.cpu.arch.endian() == .little) return;
    std.process.fatal("expected a 64-bit little-endian processor, got {t}", .{target.cpu.arch});
}

fn addAddon(
    b: *std.Build,
    target: std.Build.ResolvedTarget,
    optimize: std.builtin.OptimizeMode,
) void {
    const root = "zig-src/addon.zig";
    const module = coreModule(b, root, target, optimize);
    const symbols = b.option(bool, "symbols", "Keep symbols, for a profiler") orelse false;
    module.strip = optimize != .Debug and !symbols;
    const library = napi.addLibrary(b, "cresset", module);
    const install = b.addInstallLibFile(library.getEmittedBin(), "cresset.node");
    b.getInstallStep().dependOn(&install.step);

    // The declaration calls no kernel, so it need not wait for one to be built.
    const host = b.createModule(.{ .root_source_file = b.path(root), .target = b.graph.host });
    const update = b.addUpdateSourceFiles();
    update.addCopyFileToSource(napi.addDeclaration(b, host), "ts/addon/native.d.ts");
    b.step("declaration", "Write ts/addon/native.d.ts").dependOn(&update.step);
    b.getInstallStep().dependOn(&update.step);
}

/// The addon that the boundary's own tests load.
fn addFixture(b: *std.Build, target: std.Build.ResolvedTarget) void {
    const root = b.option([]const u8, "fixture", "Another root for `zig build fixture`");
    const cresset = b.createModule(.{ .root_source_file = b.path("zig-src/addon.zig") });
    const module = b.createModule(.{
        .root_source_file = b.path(root orelse "test/boundary/fixture.zig"),
        .imports = &.{.{ .name = "cresset", .module = cresset }},
        .target = target,
        .optimize = if (b.release_mode == .off) .Debug else .ReleaseSafe,
    });
    const library = napi.addLibrary(b, "fixture", module).getEmittedBin();
    const step = b.step("fixture", "Build the addon that test/boundary loads");
    step.dependOn(&b.addInstallFile(library, "fixture/fixture.node").step);
    step.dependOn(&b.addInstallFile(napi.addDeclaration(b, module), "fixture/fixture.d.ts").step);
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

    const tests = b.addTest(.{ .root_module = module, .filters = filters });
    // The build runner takes any output of a test for a warning, so a benchmark runs outside it.
    const run = if (benchmark) std.Build.Step.Run.create(b, "bench") else b.addRunArtifact(tests);
    if (benchmark) run.addArtifactArg(tests);
    run.has_side_effects = true;
    b.step("test", "Run the unit tests that match the arguments").dependOn(&run.step);
    const install = b.addInstallBinFile(tests.getEmittedBin(), "unit-tests");
    b.step("test-program", "Build the unit tests, to run elsewhere").dependOn(&install.step);
}

/// The program behind `npm run fuzz`.
fn addFuzzer(b: *std.Build, target: std.Build.ResolvedTarget) void {
    const optimize: std.builtin.OptimizeMode = if (b.release_mode == .off) .Debug else .ReleaseSafe;
    const module = coreModule(b, "zig-src/fuzz_main.zig", target, optimize);
    module.error_tracing = true;
    const program = b.addExecutable(.{ .name = "fuzz", .root_module = module });
    b.step("fuzz", "Build zig-out/bin/fuzz").dependOn(&b.addInstallArtifact(program, .{}).step);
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
    @import("zig-src/bls/build.zig").addBlst(b, module);
    return module;
}
