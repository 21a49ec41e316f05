//! Validators by key and by filter, their totals and their columns.

const std = @import("std");
const Allocator = std.mem.Allocator;
const pubkeys = @import("../beacon/pubkeys.zig");
const registry = @import("../beacon/registry.zig");
const columns = @import("../beacon/registry_column.zig");
const Status = @import("../beacon/status.zig").Status;
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const large = @import("large.zig");
const View = @import("state.zig");

pub const properties = .{
    makeNapiPropertyDescriptor(@This(), .function, "preloadPublicKeys"),
    makeNapiPropertyDescriptor(@This(), .function, "validatorStatus"),
    makeNapiPropertyDescriptor(@This(), .function, "findPubkeys"),
    makeNapiPropertyDescriptor(@This(), .function, "findPubkeysAsync"),
    makeNapiPropertyDescriptor(@This(), .function, "indexPubkeysAsync"),
    makeNapiPropertyDescriptor(@This(), .function, "selectValidators"),
    makeNapiPropertyDescriptor(@This(), .function, "selectValidatorsAsync"),
    makeNapiPropertyDescriptor(@This(), .function, "totalValidators"),
    makeNapiPropertyDescriptor(@This(), .function, "totalValidatorsAsync"),
    makeNapiPropertyDescriptor(@This(), .function, "validatorColumn"),
    makeNapiPropertyDescriptor(@This(), .function, "validatorColumnAsync"),
};

pub const ValidatorFilter = struct {
    epoch: ?u64 = null,
    statuses: ?[]const Status = null,
    address: ?[20]u8 = null,
    ids: ?struct { indices: []const u32, pubkeys: []const u8 } = null,

    pub fn resolve(given: ValidatorFilter, view: *View, arena: Allocator) !registry.Filter {
        var filter: registry.Filter = .{
            .epoch = given.epoch orelse view.state.epoch(),
            .statuses = if (given.statuses) |statuses| .initMany(statuses) else .initFull(),
            .address = given.address,
        };
        const ids = given.ids orelse return filter;
        const keys = try prepareKeys(view, ids.pubkeys);
        filter.indices = try registry.resolveIds(&view.state, arena, ids.indices, keys);
        return filter;
    }
};

fn prepareKeys(view: *View, bytes: []const u8) ![]const pubkeys.Pubkey {
    if (bytes.len % @sizeOf(pubkeys.Pubkey) != 0) {
        const message = "expected public keys of 48 bytes each, got {d} bytes.";
        return napi.fail(error.InvalidPubkey, message, .{bytes.len});
    }
    const keys = std.mem.bytesAsSlice(pubkeys.Pubkey, bytes);
    if (pubkeys.isWorthAnIndex(&view.state, keys.len)) try pubkeys.buildIndex(&view.state);
    return keys;
}

/// A promise of `function(arguments...)`.
fn Later(comptime function: anytype) type {
    return napi.Promise(struct {
        arguments: std.meta.ArgsTuple(@TypeOf(function)),

        pub fn run(job: *@This()) @typeInfo(@TypeOf(function)).@"fn".return_type.? {
            return @call(.auto, function, job.arguments);
        }
    });
}

pub fn validatorStatus(view: *const View, index: u64, epoch: ?u64) !u8 {
    const validator = try view.state.validators().get(index);
    return @intFromEnum(Status.of(validator, epoch orelse view.state.epoch()));
}

/// An index for each 48 bytes, or 2^32 - 1.
pub fn findPubkeys(view: *View, arena: Allocator, bytes: []const u8) ![]const u32 {
    const keys = try prepareKeys(view, bytes);
    const indices = try arena.alloc(u32, keys.len);
    try pubkeys.findValidators(&view.state, keys, indices);
    return indices;
}

pub fn findPubkeysAsync(view: *View, arena: Allocator, bytes: []const u8) Later(findPubkeys) {
    return .{ .job = .{ .arguments = .{ view, arena, bytes } } };
}

fn indexPubkeys(view: *View) !void {
    try pubkeys.buildIndex(&view.state);
}

pub fn indexPubkeysAsync(view: *View) Later(indexPubkeys) {
    return .{ .job = .{ .arguments = .{view} } };
}

pub fn selectValidators(
    view: *View,
    arena: Allocator,
    given: ValidatorFilter,
    from: u64,
    limit: ?u64,
) !napi.Owned(u32) {
    const filter = try given.resolve(view, arena);
    const most = if (filter.indices) |indices| indices.len else view.state.validators().count();
    var output = try large.allocate(u32, @min(most, limit orelse most));
    output.items = registry.select(&view.state, &filter, from, output.items);
    return output;
}

pub fn selectValidatorsAsync(
    view: *View,
    arena: Allocator,
    given: ValidatorFilter,
    from: u64,
    limit: ?u64,
) Later(selectValidators) {
    return .{ .job = .{ .arguments = .{ view, arena, given, from, limit } } };
}

/// In the order of `Status`.
pub fn totalValidators(
    view: *View,
    arena: Allocator,
    given: ValidatorFilter,
    detail: registry.Detail,
) ![Status.Set.len]registry.Total {
    const filter = try given.resolve(view, arena);
    return switch (detail) {
        inline else => |known| (try registry.totalByStatus(&view.state, &filter, known)).values,
    };
}

pub fn totalValidatorsAsync(
    view: *View,
    arena: Allocator,
    given: ValidatorFilter,
    detail: registry.Detail,
) Later(totalValidators) {
    return .{ .job = .{ .arguments = .{ view, arena, given, detail } } };
}

/// Of the validators at `indices`, in their order, or of all.
pub fn validatorColumn(
    view: *const View,
    column: columns.Column,
    indices: ?[]const u32,
    epoch: ?u64,
) !napi.Owned(u8) {
    const count = if (indices) |some| some.len else view.state.validators().count();
    const output = try large.allocate(u8, count * column.itemSize());
    errdefer output.deinit();
    try columns.copy(&view.state, column, epoch orelse view.state.epoch(), indices, output.items);
    return output;
}

pub fn validatorColumnAsync(
    view: *const View,
    column: columns.Column,
    indices: ?[]const u32,
    epoch: ?u64,
) Later(validatorColumn) {
    return .{ .job = .{ .arguments = .{ view, column, indices, epoch } } };
}

pub fn preloadPublicKeys(view: *View) napi.Promise(Preload) {
    return .{ .job = .{ .view = view } };
}

const Preload = struct {
    view: *View,

    pub fn run(job: *Preload) !void {
        return @import("../beacon/signers.zig").preload(&job.view.state);
    }
};
