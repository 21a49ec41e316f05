//! The one list of what the addon exports. Each entry is a class or a group of functions, written
//! as `napi/napi.zig` describes; the TypeScript declaration is generated from the same list.

pub const napi = @import("napi/napi.zig");

pub const exports = .{
    @import("bindings/state.zig"),
    @import("bindings/block.zig"),
    @import("bindings/block_file.zig"),
    @import("bindings/files.zig"),
    @import("bindings/file_lock.zig"),
    @import("bindings/chain.zig"),
    @import("bindings/config.zig"),
    @import("bindings/era.zig"),
    @import("bindings/duties.zig"),
    @import("bindings/operations.zig"),
    @import("bindings/deposits.zig"),
    @import("bindings/transition.zig"),
    @import("bindings/ledger.zig"),
    @import("bindings/registry.zig"),
    @import("bindings/diff.zig"),
    @import("bindings/streams.zig"),
    @import("bindings/merkle.zig"),
    @import("bindings/proofs.zig"),
    @import("bindings/limiter.zig"),
    @import("bindings/lease.zig"),
    @import("bindings/cursor.zig"),
};
