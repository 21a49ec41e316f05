//! An immutable beacon state: a record of columns, with the names that the schema gives them.

const std = @import("std");
const Allocator = std.mem.Allocator;
const Chunk = @import("../hash/hash.zig").Chunk;
const ssz = @import("../ssz/ssz.zig");
const Buffer = @import("../system/system.zig").Buffer;
const detect = @import("detect.zig");
const Field = @import("schema.zig").Field;
const Preset = @import("preset.zig").Preset;
const Validator = @import("validator.zig").Validator;

pub const State = struct {
    gpa: Allocator,
    identity: detect.Identity,
    record: ssz.Record,
    thread_count: u32,

    /// Checks the bytes of `buffer`, and shares them.
    pub fn init(gpa: Allocator, buffer: *Buffer, claims: detect.Claims, thread_count: u32) !State {
        const identity = try detect.identify(buffer.bytes, claims);
        const value: ssz.Value = .{ .type = identity.schema.type, .bytes = buffer.bytes };
        try ssz.validate(value);
        return .{
            .gpa = gpa,
            .identity = identity,
            .record = try .init(gpa, value, buffer),
            .thread_count = thread_count,
        };
    }

    pub fn deinit(state: *State) void {
        state.record.deinit(state.gpa);
    }

    pub fn preset(state: *const State) *const Preset {
        return state.identity.schema.preset;
    }

    /// The state's fork has `field`.
    pub fn column(state: *const State, field: Field) *const ssz.Column {
        return state.record.columns[state.identity.schema.indices.get(field).?];
    }

    /// The value of a `uint64` field.
    pub fn number(state: *const State, field: Field) u64 {
        return std.mem.readInt(u64, state.column(field).whole().bytes[0..8], .little);
    }

    pub fn epoch(state: *const State) u64 {
        return state.number(.slot) / state.preset().slots_per_epoch;
    }

    pub fn validator(state: *const State, index: u64) !*const Validator {
        return &Validator.slice(try state.element(.validators, index))[0];
    }

    pub fn balance(state: *const State, index: u64) !u64 {
        return std.mem.readInt(u64, (try state.element(.balances, index))[0..8], .little);
    }

    fn element(state: *const State, field: Field, index: u64) ![]const u8 {
        const list = state.column(field);
        try ssz.checkIndex(@tagName(field), index, list.count());
        return list.child(index).bytes;
    }

    pub fn hashTreeRoot(state: *State) Chunk {
        return state.record.hash(state.thread_count);
    }
};
