//! Files whose kind is not known beforehand.

const std = @import("std");
const beacon = @import("../beacon/beacon.zig");
const formats = @import("../formats/formats.zig");
const Chunk = @import("../hash/hash.zig").Chunk;
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const BlockView = @import("block.zig");
const StateView = @import("state.zig");
const Options = @import("state_options.zig").Options;

const gpa = std.heap.c_allocator;

pub const properties = .{
    makeNapiPropertyDescriptor(@This(), .function, "openEither"),
    makeNapiPropertyDescriptor(@This(), .function, "eitherFromBytes"),
    makeNapiPropertyDescriptor(@This(), .function, "peekFile"),
};

const Either = union(enum) {
    state: StateView,
    block: BlockView,

    fn of(opened: beacon.open.Either) Either {
        return switch (opened) {
            .state => |state| .{ .state = .of(state) },
            .block => |block| .{ .block = .{ .block = block } },
        };
    }
};

pub fn openEither(path: napi.String, options: Options) !napi.Promise(Open) {
    return .{ .job = .{ .path = path.bytes, .options = try options.resolve() } };
}

const Open = struct {
    path: []const u8,
    options: beacon.open.Options,

    pub fn run(job: *Open) !Either {
        return .of(try beacon.open.eitherFromFile(gpa, job.path, job.options));
    }
};

pub fn eitherFromBytes(bytes: []const u8, options: Options) !Either {
    return .of(try beacon.open.eitherFromBytes(gpa, bytes, try options.resolve()));
}

/// `beacon.peek.Contents`. Nothing is checked yet, so a slot past 2^53 is rounded and not refused.
const Contents = struct {
    kind: @FieldType(beacon.peek.Contents, "kind") = .unknown,
    compressed: bool = false,
    size: u64 = 0,
    size_min: u64 = 0,
    state: ?struct {
        slot: f64,
        genesis_validators_root: Chunk,
        header_slot: f64,
        parent_root: Chunk,
    } = null,
    block: ?struct {
        slot: f64,
        parent_root: Chunk,
        fork: beacon.Fork,
        blinded: bool,
        signed: bool,
    } = null,

    fn of(found: beacon.peek.Contents) Contents {
        return .{
            .kind = found.kind,
            .compressed = found.compressed,
            .size = found.size,
            .size_min = found.size_min,
            .state = if (found.state) |state| .{
                .slot = @floatFromInt(state.slot),
                .genesis_validators_root = state.genesis_validators_root,
                .header_slot = @floatFromInt(state.header_slot),
                .parent_root = state.parent_root,
            } else null,
            .block = if (found.block) |block| .{
                .slot = @floatFromInt(block.slot),
                .parent_root = block.parent_root,
                .fork = block.layout.schema.fork,
                .blinded = block.layout.kind == .blinded,
                .signed = block.layout.signed,
            } else null,
        };
    }
};

/// What is no regular file is `unknown`, and is left unopened.
pub fn peekFile(path: napi.String) napi.Promise(Peek) {
    return .{ .job = .{ .path = path.bytes } };
}

const Peek = struct {
    path: []const u8,

    pub fn run(job: *Peek) !Contents {
        const source = try formats.Source.open(job.path) orelse return .{};
        defer source.close();
        var arena: std.heap.ArenaAllocator = .init(gpa);
        defer arena.deinit();
        return .of(try beacon.peek.peek(arena.allocator(), source));
    }
};
