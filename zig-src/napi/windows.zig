//! Node-API on Windows, where a library may leave no symbol undefined. An import library would tie
//! the addon to a program named node.exe, and crash Electron or a renamed Node. So each function
//! of c.zig is defined here as a jump, whose address is looked up in whichever program loads us.

const builtin = @import("builtin");
const std = @import("std");
const Module = std.os.windows.HMODULE;

const Address = std.atomic.Value(?*const anyopaque);

/// Every worker that loads the addon stores the same addresses, so there is no lock.
pub fn Imports(comptime c: type) type {
    return struct {
        const names = functionNames(c);
        var addresses: [names.len]Address = @splat(.init(null));

        comptime {
            @export(&addresses, .{ .name = "cresset_node_api" });
            asm (jumps(names));
        }

        /// Returns false if the program lacks a function. None may be called then.
        pub fn resolve() bool {
            // A program that embeds Node as a library does not export its functions itself.
            const host = GetModuleHandleA("libnode.dll") orelse GetModuleHandleA(null).?;
            for (names, &addresses) |name, *address| {
                address.store(GetProcAddress(host, name) orelse return false, .monotonic);
            }
            return true;
        }
    };
}

fn functionNames(comptime c: type) []const [:0]const u8 {
    var names: []const [:0]const u8 = &.{};
    for (@typeInfo(c).@"struct".decls) |declaration| {
        const is_function = @typeInfo(@TypeOf(@field(c, declaration.name))) == .@"fn";
        if (is_function) names = names ++ .{declaration.name};
    }
    return names;
}

fn jumps(comptime names: []const [:0]const u8) []const u8 {
    @setEvalBranchQuota(10_000 * names.len);
    const jump = switch (builtin.cpu.arch) {
        .x86_64 => "jmp *cresset_node_api+{1d}(%rip)\n",
        .aarch64 => "adrp x16, cresset_node_api+{1d}\n" ++
            "ldr x16, [x16, :lo12:cresset_node_api+{1d}]\nbr x16\n",
        else => @compileError("On Windows, expected x86_64 or aarch64."),
    };
    var text: []const u8 = ".text\n.p2align 2\n";
    for (names, 0..) |name, index| {
        const arguments = .{ name, index * @sizeOf(Address) };
        text = text ++ std.fmt.comptimePrint(".globl {0s}\n{0s}:\n" ++ jump, arguments);
    }
    return text;
}

extern "kernel32" fn GetModuleHandleA(name: ?[*:0]const u8) callconv(.winapi) ?Module;
extern "kernel32" fn GetProcAddress(Module, [*:0]const u8) callconv(.winapi) ?*const anyopaque;
