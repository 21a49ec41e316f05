//! Compiles blst from the copy in the npm package c-kzg, which the lock file pins. Its assembly
//! chooses instructions at run time, so the addon still runs on any CPU.

const std = @import("std");

const folder = "node_modules/c-kzg/deps/blst/";

pub fn addBlst(b: *std.Build, module: *std.Build.Module) void {
    const blst = b.createModule(.{
        .target = module.resolved_target,
        .optimize = .ReleaseFast,
        .link_libc = true,
        .pic = true,
        .strip = true,
    });
    // Hidden, so that it never meets another addon's copy.
    const flags = &.{ "-fno-builtin", "-fvisibility=hidden", "-D__BLST_PORTABLE__" };
    blst.addCSourceFile(.{ .file = b.path(folder ++ "src/server.c"), .flags = flags });
    blst.addCSourceFile(.{ .file = b.path(folder ++ "build/assembly.S"), .flags = flags });
    module.linkLibrary(b.addLibrary(.{ .name = "blst", .linkage = .static, .root_module = blst }));
}
