//! Zig has no per-function CPU features, so each kernel is an object of its own, built for the
//! features that it needs and without safety checks, and linked into a module built for any CPU.

const std = @import("std");
const Feature = std.Target.Cpu.Feature;

const Object = struct { name: []const u8, features: Feature.Set = .empty };

const x86_64_objects = [_]Object{
    .{ .name = "avx512", .features = std.Target.x86.featureSet(&.{ .avx512bw, .evex512 }) },
    .{ .name = "sha_ni", .features = std.Target.x86.featureSet(&.{ .sha, .sse4_1 }) },
    .{ .name = "avx2", .features = std.Target.x86.featureSet(&.{.avx2}) },
};

const aarch64_objects = [_]Object{
    .{ .name = "armv8", .features = std.Target.aarch64.featureSet(&.{.sha2}) },
};

pub fn addKernels(b: *std.Build, module: *std.Build.Module) void {
    const objects: []const Object = switch (module.resolved_target.?.result.cpu.arch) {
        .x86_64 => &x86_64_objects,
        .aarch64 => &aarch64_objects,
        else => &.{},
    };
    for (objects) |object| addKernel(b, module, object);
    addKernel(b, module, .{ .name = "portable" });
}

fn addKernel(b: *std.Build, module: *std.Build.Module, object: Object) void {
    var query = module.resolved_target.?.query;
    query.cpu_model = .baseline;
    query.cpu_features_add = object.features;
    query.cpu_features_sub = .empty;
    module.addObject(b.addObject(.{
        .name = b.fmt("sha256_{s}", .{object.name}),
        .root_module = b.createModule(.{
            .root_source_file = b.path(b.fmt("zig-src/hash/kernels/{s}.zig", .{object.name})),
            .target = b.resolveTargetQuery(query),
            .optimize = .ReleaseFast,
            .pic = true,
            .strip = true,
        }),
    }));
}
