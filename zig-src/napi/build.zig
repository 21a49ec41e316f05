//! Builds a module that has `exports` and `napi` into an addon, and into its declaration.

const std = @import("std");

const Build = std.Build;

/// The library takes its target and mode from `exports`.
pub fn addLibrary(b: *Build, name: []const u8, exports: *Build.Module) *Build.Step.Compile {
    const module = entryModule(b, exports);
    module.strip = exports.strip;
    const library = b.addLibrary(.{ .name = name, .linkage = .dynamic, .root_module = module });
    // Node-API's symbols come from the process that loads the addon.
    library.linker_allow_shlib_undefined = true;
    return library;
}

/// `exports` must be for the host. Only signatures are analysed, so this is quick.
pub fn addDeclaration(b: *Build, exports: *Build.Module) Build.LazyPath {
    const printer = b.addExecutable(.{ .name = "declare", .root_module = entryModule(b, exports) });
    return b.addRunArtifact(printer).captureStdOut(.{});
}

fn entryModule(b: *Build, exports: *Build.Module) *Build.Module {
    return b.createModule(.{
        .root_source_file = b.path("zig-src/napi/entry.zig"),
        .imports = &.{.{ .name = "addon", .module = exports }},
        .target = exports.resolved_target,
        .optimize = exports.optimize,
        .link_libc = true,
        .pic = true,
    });
}
