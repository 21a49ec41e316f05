//! The root of both things that are built from a list of exports: as a library it is the addon,
//! and as a program it prints the addon's TypeScript declaration.

const builtin = @import("builtin");
const std = @import("std");
const addon = @import("addon");
const Imports = @import("windows.zig").Imports;

const napi = addon.napi;

/// Signals belong to Node, and a stack for them would take 256 KiB of each of its threads.
pub const std_options: std.Options = .{ .signal_stack_size = null };

comptime {
    if (builtin.output_mode == .Lib) @export(&register, .{ .name = "napi_register_module_v1" });
}

fn register(env: napi.c.Env, exports: napi.Value) callconv(.c) ?napi.Value {
    if (builtin.os.tag == .windows and !Imports(napi.c).resolve()) return null;
    return napi.register(addon.exports, env, exports);
}

pub const main = if (builtin.output_mode == .Exe) printDeclaration else {};

fn printDeclaration(init: std.process.Init) !void {
    try std.Io.File.stdout().writeStreamingAll(init.io, comptime napi.declare(addon.exports));
}
