//! A beacon state: a record of columns, with the names that the schema gives them. It is immutable
//! once it is shared; a transition writes to a clone that nobody else holds.

const std = @import("std");
const Allocator = std.mem.Allocator;
const Chunk = @import("../hash/hash.zig").Chunk;
const ssz = @import("../ssz/ssz.zig");
const Buffer = @import("../system/system.zig").Buffer;
const fail = @import("../system/system.zig").diagnostic.fail;
const Config = @import("config.zig").Config;
const EpochCache = @import("epoch_cache.zig").EpochCache;
const Fork = @import("fork.zig").Fork;
const KeyCache = @import("key_cache.zig").KeyCache;
const List = @import("list.zig").List;
const ListEditor = @import("list.zig").ListEditor;
const detect = @import("detect.zig");
const Field = @import("schema.zig").Field;
const Schema = @import("schema.zig").Schema;
const Preset = @import("preset.zig").Preset;
const Validator = @import("validator.zig").Validator;

pub const State = struct {
    gpa: Allocator,
    identity: detect.Identity,
    record: ssz.Record,
    thread_count: u32,
    epoch_cache: *EpochCache,
    key_cache: *KeyCache,
    /// Set before the state is shared, if at all.
    config: ?Config = null,
    /// While a transition writes to it: any thread may set this, to end a long draw.
    interrupt: ?*const std.atomic.Value(bool) = null,

    /// Checks the bytes of `buffer`, and shares them.
    pub fn init(gpa: Allocator, buffer: *Buffer, claims: detect.Claims, thread_count: u32) !State {
        const identity = try detect.identify(buffer.bytes, claims);
        const whole: ssz.Value = .{ .type = identity.schema.type, .bytes = buffer.bytes };
        try ssz.validate(whole);
        var record: ssz.Record = try .init(gpa, whole, buffer);
        errdefer record.deinit(gpa);
        const epoch_cache: *EpochCache = try .create(gpa);
        errdefer epoch_cache.release();
        const registry = record.columns[identity.schema.indices.get(.validators).?];
        return .{
            .gpa = gpa,
            .identity = identity,
            .record = record,
            .thread_count = thread_count,
            .epoch_cache = epoch_cache,
            .key_cache = try .create(gpa, registry.count()),
        };
    }

    pub fn deinit(state: *State) void {
        state.record.deinit(state.gpa);
        state.epoch_cache.release();
        state.key_cache.release();
    }

    pub fn preset(state: *const State) *const Preset {
        return state.identity.schema.preset;
    }

    pub fn fork(state: *const State) Fork {
        return state.identity.schema.fork;
    }

    /// `what` is the query that asks, for the message.
    pub fn requireFork(state: *const State, first: Fork, what: []const u8) error{WrongFork}!void {
        if (state.fork().atLeast(first)) return;
        const message = "{s} needs a state of {t} or later, but this one is of {t}.";
        return fail(error.WrongFork, message, .{ what, first, state.fork() });
    }

    pub fn requireConfig(state: *const State) error{ConfigRequired}!*const Config {
        if (state.config) |*config| return config;
        const message = "this needs the chain's constants, but the state is of no built-in " ++
            "network. Open it with `config` (a config.yaml) or `network`.";
        return fail(error.ConfigRequired, message, .{});
    }

    pub fn checkInterrupt(state: *const State) error{Cancelled}!void {
        if (!(state.interrupt orelse return).load(.monotonic)) return;
        return fail(error.Cancelled, "The transition was interrupted.", .{});
    }

    /// The state's fork has `field`.
    pub fn column(state: *const State, field: Field) *const ssz.Column {
        return state.record.columns[state.position(field)];
    }

    fn position(state: *const State, field: Field) usize {
        return state.identity.schema.indices.get(field).?;
    }

    /// A field of fixed size that is no vector of many items.
    pub fn value(state: *const State, comptime T: type, field: Field) T {
        const bytes = state.column(field).whole().bytes;
        std.debug.assert(bytes.len == @sizeOf(T));
        return std.mem.bytesToValue(T, bytes);
    }

    pub fn list(state: *const State, comptime Item: type, field: Field) List(Item) {
        std.debug.assert(state.column(field).type.element.size == @sizeOf(Item));
        std.debug.assert(state.column(field).type.isPacked() == (@typeInfo(Item) == .int));
        return .{ .column = state.column(field), .name = @tagName(field) };
    }

    pub fn slot(state: *const State) u64 {
        return state.value(u64, .slot);
    }

    pub fn epoch(state: *const State) u64 {
        return state.slot() / state.preset().slots_per_epoch;
    }

    pub fn validators(state: *const State) List(Validator) {
        return state.list(Validator, .validators);
    }

    pub fn balances(state: *const State) List(u64) {
        return state.list(u64, .balances);
    }

    pub fn hashTreeRoot(state: *State) Chunk {
        return state.record.hash(state.thread_count);
    }

    /// Hashes no other field.
    pub fn fieldRoot(state: *State, field: Field) Chunk {
        const hashed = state.record.columns[state.position(field)];
        hashed.fill(state.thread_count);
        return hashed.root();
    }

    /// Shares every column and cache. What follows is only for a clone that nobody else holds.
    pub fn clone(state: *const State) Allocator.Error!State {
        return state.upgraded(state.fork());
    }

    /// A clone in the layout of the fork `to`. A field that is new there, or is a container that
    /// changed, is zero or empty.
    pub fn upgraded(state: *const State, to: Fork) Allocator.Error!State {
        var identity = state.identity;
        identity.schema = Schema.of(state.preset().name, to);
        const record = try state.record.convert(state.gpa, identity.schema.type);
        return .{
            .gpa = state.gpa,
            .identity = identity,
            .record = record,
            .thread_count = state.thread_count,
            .epoch_cache = state.epoch_cache.retain(),
            .key_cache = state.key_cache.retain(),
            .config = state.config,
            .interrupt = state.interrupt,
        };
    }

    /// `new` is laid out as the field is serialized. A bare number is a `u64`.
    pub fn set(state: *State, field: Field, new: anytype) !void {
        const typed = if (@TypeOf(new) == comptime_int) @as(u64, new) else new;
        comptime std.debug.assert(@typeInfo(@TypeOf(typed)) != .pointer);
        std.debug.assert(state.column(field).type.size == @sizeOf(@TypeOf(typed)));
        return state.setBytes(field, std.mem.asBytes(&typed));
    }

    /// Copies `bytes`, which are a valid serialization of the field.
    pub fn setBytes(state: *State, field: Field, bytes: []const u8) Allocator.Error!void {
        const t = state.column(field).type;
        std.debug.assert(if (t.variable) bytes.len >= t.size else bytes.len == t.size);
        const buffer = try Buffer.create(state.gpa, bytes.len);
        defer buffer.release();
        @memcpy(buffer.bytes, bytes);
        try state.record.setBuffer(state.gpa, state.position(field), buffer);
    }

    /// Gives `field` the value of `source`, which has the same type, without a copy.
    pub fn share(state: *State, field: Field, source: Field) void {
        const shared = state.record.columns[state.position(source)].retain();
        state.record.put(state.position(field), shared);
    }

    /// Nothing is copied until the first write.
    pub fn edit(state: *State, comptime Item: type, field: Field) !ListEditor(Item) {
        std.debug.assert(state.column(field).type.element.size == @sizeOf(Item));
        const index = state.position(field);
        return .{
            .editor = .{ .gpa = state.gpa, .record = &state.record, .field = index },
            .name = @tagName(field),
            .thread_count = state.thread_count,
        };
    }

    /// See `ssz/sharing.zig`.
    pub fn shareEqual(state: *State, other: *const State) !void {
        const share_equal = @import("../ssz/sharing.zig").shareEqual;
        try share_equal(state.gpa, &state.record, &other.record, state.thread_count);
    }

    /// The only way for the registry to grow, since the key cache must hear of it.
    pub fn appendValidator(state: *State, validator: Validator) !void {
        const index = state.validators().count();
        try (try state.edit(Validator, .validators)).append(validator);
        if (try state.key_cache.admit(index, &validator.pubkey)) return;
        const own: *KeyCache = try .create(state.gpa, index + 1);
        state.key_cache.release();
        state.key_cache = own;
    }

    /// After a change that the states which share its epoch cache have not had.
    pub fn renewEpochCache(state: *State, change: EpochCache.Change) Allocator.Error!void {
        const next = try state.epoch_cache.successor(change);
        state.epoch_cache.release();
        state.epoch_cache = next;
    }
};
