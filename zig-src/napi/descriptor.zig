//! A binding as the compiler sees it: a Zig declaration found by name, and what each of its
//! parameters is for. The callback and the TypeScript declaration are both derived from this.

const std = @import("std");
const declaration = @import("declaration.zig");
const types = @import("types.zig");
const Env = @import("env.zig").Env;

pub const Kind = enum {
    getter,
    method,
    /// A method that each instance carries as a function of its own, which knows its handle
    /// without looking it up: the quickest call, for the price of a slower constructor.
    bound_method,
    /// Static in a class; otherwise a function of the addon.
    function,
    constructor,
};

pub const Role = enum { receiver, allocator, env, argument };

pub const Descriptor = struct {
    Owner: type,
    kind: Kind,
    name: [:0]const u8,

    pub fn Function(comptime self: Descriptor) type {
        return @TypeOf(@field(self.Owner, self.name));
    }

    pub fn Parameter(comptime self: Descriptor, comptime index: usize) type {
        return @typeInfo(self.Function()).@"fn".params[index].type.?;
    }

    pub fn Result(comptime self: Descriptor) type {
        return types.Payload(@typeInfo(self.Function()).@"fn".return_type.?);
    }

    pub fn hasReceiver(comptime self: Descriptor) bool {
        return self.kind != .function and self.kind != .constructor;
    }

    pub fn roles(comptime self: Descriptor) []const Role {
        var found: []const Role = &.{};
        for (@typeInfo(self.Function()).@"fn".params, 0..) |parameter, index| {
            found = found ++ [_]Role{switch (parameter.type.?) {
                std.mem.Allocator => .allocator,
                Env => .env,
                else => if (index == 0 and self.hasReceiver()) .receiver else .argument,
            }};
        }
        return found;
    }

    /// The indices of the parameters that JavaScript supplies.
    pub fn arguments(comptime self: Descriptor) []const usize {
        var found: []const usize = &.{};
        for (self.roles(), 0..) |role, index| {
            if (role == .argument) found = found ++ [_]usize{index};
        }
        return found;
    }

    /// How messages name the binding.
    pub fn label(comptime self: Descriptor) []const u8 {
        if (!types.isClass(self.Owner)) return self.name;
        if (self.kind == .constructor) return "new " ++ self.Owner.class_name;
        return self.Owner.class_name ++ "." ++ self.name;
    }

    pub fn refuse(comptime self: Descriptor, comptime reason: []const u8) noreturn {
        @compileError("cannot export '" ++ self.name ++ "' of " ++ @typeName(self.Owner) ++
            ": " ++ reason);
    }
};

/// Registers the public function `name` of `Owner`. Whatever is wrong with it fails the build.
pub fn makeNapiPropertyDescriptor(
    comptime Owner: type,
    comptime kind: Kind,
    comptime name: [:0]const u8,
) Descriptor {
    @setEvalBranchQuota(1_000_000);
    const self: Descriptor = .{ .Owner = Owner, .kind = kind, .name = name };
    if (!@hasDecl(Owner, name)) self.refuse("there is no public declaration of that name");
    if (@typeInfo(self.Function()) != .@"fn") self.refuse("it is not a function");
    if (@typeInfo(self.Function()).@"fn".is_generic) self.refuse("it is generic");
    if (kind != .function and !types.isClass(Owner)) self.refuse("its owner has no `class_name`");
    if (self.hasReceiver()) {
        const First = if (self.roles().len > 0) self.Parameter(0) else void;
        if (First != *Owner and First != *const Owner) {
            self.refuse("its first parameter must be a pointer to its class");
        }
    }
    if (kind == .getter and self.arguments().len > 0) self.refuse("a getter takes no arguments");
    if (kind == .constructor and self.Result() != Owner) self.refuse("it must return its class");
    // Only a type that can cross has a spelling in TypeScript.
    _ = declaration.signature(self);
    return self;
}
