//! Bindings that must not compile, each in a different way.

pub const napi = @import("cresset").napi;
pub const exports = .{};

pub fn getBalance() void {}
pub fn takeCallback(_: struct { callback: *const fn () void }) void {}
pub fn giveHalf() f16 {}
pub fn fillLater(_: []u8) napi.Promise(Job) {}

const Job = struct {
    pub fn run(_: *Job) void {}
};

comptime {
    _ = napi.makeNapiPropertyDescriptor(@This(), .function, "getBalanse");
}

comptime {
    _ = napi.makeNapiPropertyDescriptor(@This(), .function, "takeCallback");
}

comptime {
    _ = napi.makeNapiPropertyDescriptor(@This(), .function, "giveHalf");
}

comptime {
    _ = napi.makeNapiPropertyDescriptor(@This(), .function, "fillLater");
}
