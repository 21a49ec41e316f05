//! A ledger that transitions write to, and that TypeScript empties at the end of each period.

const std = @import("std");
const ledger = @import("../beacon/beacon.zig").transition.ledger;
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const system = @import("../system/system.zig");
const large = @import("large.zig");
const View = @import("state.zig");

const Ledger = @This();
pub const class_name = "Ledger";

core: ledger.Ledger,
/// A transition holds it for as long as it runs.
mutex: system.Mutex = .init,

pub const properties = .{
    makeNapiPropertyDescriptor(Ledger, .function, "open"),
    makeNapiPropertyDescriptor(Ledger, .method, "take"),
};

/// For the `chosen` validators, ascending, and for all from `rest_from` on.
pub fn open(chosen: []const u32, rest_from: u32) !Ledger {
    return .{ .core = try .init(std.heap.c_allocator, chosen, rest_from) };
}

pub fn deinit(handle: *Ledger) void {
    handle.core.deinit();
}

/// The rows end to end, as far as the registry of `view` goes.
pub fn take(handle: *Ledger, view: *const View) !napi.Owned(i64) {
    handle.mutex.lock();
    defer handle.mutex.unlock();
    const row_count = handle.core.rowCount(view.state.validators().count());
    const table = try large.allocate(i64, row_count * @typeInfo(ledger.Row).array.len);
    handle.core.take(@ptrCast(table.items));
    return table;
}
