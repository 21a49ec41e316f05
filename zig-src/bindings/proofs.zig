//! Nodes of a state's tree in numbers. Each list leaves as one array of 32-byte hashes.

const std = @import("std");
const Chunk = @import("../hash/hash.zig").Chunk;
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const ssz = @import("../ssz/ssz.zig");
const View = @import("state.zig");

pub const properties = .{
    makeNapiPropertyDescriptor(@This(), .function, "nodeRoot"),
    makeNapiPropertyDescriptor(@This(), .function, "proveMulti"),
    makeNapiPropertyDescriptor(@This(), .function, "proveMultiAsync"),
    makeNapiPropertyDescriptor(@This(), .function, "createMultiProof"),
    makeNapiPropertyDescriptor(@This(), .function, "createMultiProofAsync"),
};

pub fn nodeRoot(view: *View, gindex: u256) !Chunk {
    _ = view.hashTreeRoot();
    return ssz.proof.nodeRoot(&view.state.record, gindex);
}

/// The leaves, and then the witnesses.
pub fn proveMulti(view: *View, gindices: []const u256) !napi.Owned(u8) {
    var arena: std.heap.ArenaAllocator = .init(std.heap.c_allocator);
    defer arena.deinit();
    const helpers = try ssz.multiproof.getHelperIndices(arena.allocator(), gindices);
    return nodeRoots(view, try std.mem.concat(arena.allocator(), u256, &.{ gindices, helpers }));
}

pub fn proveMultiAsync(view: *View, gindices: []const u256) napi.Promise(Multi) {
    return .{ .job = .{ .view = view, .gindices = gindices } };
}

const Multi = struct {
    view: *View,
    gindices: []const u256,

    pub fn run(job: *Multi) !napi.Owned(u8) {
        return proveMulti(job.view, job.gindices);
    }
};

pub fn createMultiProof(view: *View, descriptor: []const u8) !napi.Owned(u8) {
    const frontier = try ssz.descriptor.decode(std.heap.c_allocator, descriptor);
    defer std.heap.c_allocator.free(frontier);
    return nodeRoots(view, frontier);
}

pub fn createMultiProofAsync(view: *View, descriptor: []const u8) napi.Promise(Compact) {
    return .{ .job = .{ .view = view, .descriptor = descriptor } };
}

const Compact = struct {
    view: *View,
    descriptor: []const u8,

    pub fn run(job: *Compact) !napi.Owned(u8) {
        return createMultiProof(job.view, job.descriptor);
    }
};

fn nodeRoots(view: *View, gindices: []const u256) !napi.Owned(u8) {
    const output: napi.Owned(u8) = try .allocate(gindices.len * @sizeOf(Chunk));
    errdefer output.deinit();
    for (std.mem.bytesAsSlice(Chunk, output.items), gindices) |*root, gindex| {
        root.* = try nodeRoot(view, gindex);
    }
    return output;
}
