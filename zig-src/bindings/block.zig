//! The native half of `BeaconBlockView`.

const std = @import("std");
const Allocator = std.mem.Allocator;
const beacon = @import("../beacon/beacon.zig");
const Chunk = @import("../hash/hash.zig").Chunk;
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const ssz = @import("../ssz/ssz.zig");
const system = @import("../system/system.zig");
const chunked = @import("chunked.zig");
const large = @import("large.zig");

const View = @This();
pub const class_name = "Block";

const gpa = std.heap.c_allocator;

block: beacon.Block,
/// Made for the first root or proof, by whichever thread asks.
memo: ?ssz.Memo = null,
memo_arena: std.heap.ArenaAllocator = .init(gpa),
memo_mutex: system.Mutex = .init,

pub const properties = .{
    makeNapiPropertyDescriptor(View, .function, "open"),
    makeNapiPropertyDescriptor(View, .function, "fromBytes"),
    makeNapiPropertyDescriptor(View, .function, "encodeRequests"),
    makeNapiPropertyDescriptor(View, .getter, "identity"),
    makeNapiPropertyDescriptor(View, .getter, "slot"),
    makeNapiPropertyDescriptor(View, .getter, "signature"),
    makeNapiPropertyDescriptor(View, .getter, "size"),
    makeNapiPropertyDescriptor(View, .method, "serialize"),
    makeNapiPropertyDescriptor(View, .method, "writeWholeJson"),
    makeNapiPropertyDescriptor(View, .method, "hashTreeRoot"),
    makeNapiPropertyDescriptor(View, .method, "hashTreeRootAsync"),
    makeNapiPropertyDescriptor(View, .method, "describe"),
    makeNapiPropertyDescriptor(View, .method, "sizeOf"),
    makeNapiPropertyDescriptor(View, .method, "read"),
    makeNapiPropertyDescriptor(View, .method, "gindexOf"),
    makeNapiPropertyDescriptor(View, .method, "prove"),
    makeNapiPropertyDescriptor(View, .function, "writeJson"),
    makeNapiPropertyDescriptor(View, .function, "nodeRoot"),
    makeNapiPropertyDescriptor(View, .function, "proveMulti"),
    makeNapiPropertyDescriptor(View, .function, "proveMultiAsync"),
    makeNapiPropertyDescriptor(View, .function, "createMultiProof"),
    makeNapiPropertyDescriptor(View, .function, "createMultiProofAsync"),
};

const tree = @import("tree.zig").Tree(View, struct {
    pub const subject = "the block";

    pub fn source(view: *const View) ssz.Source {
        return .of(view.block.message);
    }

    pub fn hashed(view: *View) !ssz.Source {
        view.memo_mutex.lock();
        defer view.memo_mutex.unlock();
        if (view.memo == null) {
            view.memo = try .init(view.memo_arena.allocator(), view.block.message);
        }
        return .of(&view.memo.?);
    }
});

pub const describe = tree.describe;
pub const sizeOf = tree.sizeOf;
pub const read = tree.read;
pub const gindexOf = tree.gindexOf;
pub const prove = tree.prove;
pub const writeJson = tree.writeJson;
pub const nodeRoot = tree.nodeRoot;
pub const proveMulti = tree.proveMulti;
pub const proveMultiAsync = tree.proveMultiAsync;
pub const createMultiProof = tree.createMultiProof;
pub const createMultiProofAsync = tree.createMultiProofAsync;

pub const Options = struct {
    network: ?beacon.Network = null,
    preset: ?beacon.Preset.Name = null,
    fork: ?beacon.Fork = null,
    slot: ?u64 = null,

    pub fn resolve(given: Options) beacon.block_open.Options {
        return .{
            .claims = .{ .network = given.network, .preset = given.preset, .fork = given.fork },
            .slot = given.slot,
        };
    }
};

pub fn open(path: napi.String, options: Options) napi.Promise(Open) {
    return .{ .job = .{ .path = path.bytes, .options = options.resolve() } };
}

const Open = struct {
    path: []const u8,
    options: beacon.block_open.Options,

    pub fn run(job: *Open) !View {
        return .{ .block = try beacon.block_open.fromFile(gpa, job.path, job.options) };
    }
};

pub fn fromBytes(bytes: []const u8, options: Options) !View {
    return .{ .block = try beacon.block_open.fromBytes(gpa, bytes, options.resolve()) };
}

/// Gloas's `ExecutionRequests`, from JSON to SSZ.
pub fn encodeRequests(arena: Allocator, json: []const u8, preset: beacon.Preset.Name) ![]const u8 {
    const t = beacon.BlockSchema.of(preset, .gloas).envelope.?.fieldType("execution_requests");
    var documents: ssz.json.Documents = .{ .bytes = json };
    var reader: ssz.json.Reader = .{
        .gpa = arena,
        .subject = "executionRequests",
        .size_max = beacon.Block.size_max,
    };
    try reader.read(t, try documents.next() orelse .{ .bytes = "null" });
    return reader.output.items;
}

pub fn deinit(view: *View) void {
    view.memo_arena.deinit();
    view.block.deinit();
}

/// The memo, made or not, is counted as another half.
pub fn nativeSize(view: *const View) usize {
    return view.size() + view.size() / 2;
}

const Identity = struct {
    fork: beacon.Fork,
    fork_assumed: bool,
    preset: beacon.Preset.Name,
    preset_assumed: bool,
    root_assumed: bool,
    network: ?beacon.Network,
    kind: beacon.BlockSchema.Kind,
    signed: bool,
};

pub fn identity(view: *const View) Identity {
    const block = &view.block;
    return .{
        .fork = block.layout.schema.fork,
        .fork_assumed = block.fork_assumed,
        .preset = block.layout.schema.preset.name,
        .preset_assumed = block.preset_assumed,
        .root_assumed = block.isRootAssumed(),
        .network = block.network,
        .kind = block.layout.kind,
        .signed = block.layout.signed,
    };
}

pub fn slot(view: *const View) u64 {
    return view.block.slot();
}

pub fn signature(view: *const View) ?[96]u8 {
    return view.block.signature;
}

pub fn size(view: *const View) usize {
    return view.block.buffer.bytes.len;
}

pub fn serialize(view: *const View) !napi.Owned(u8) {
    const output = try large.allocate(u8, view.size());
    @memcpy(output.items, view.block.buffer.bytes);
    return output;
}

pub fn writeWholeJson(view: *const View, position: *ssz.json.Position, output: []u8) !usize {
    var writer = try chunked.begin(position, output);
    return chunked.end(&writer, position, ssz.json.write(&writer, .of(view.block.whole())));
}

pub fn hashTreeRoot(view: *View) !Chunk {
    return view.nodeRoot(1);
}

pub fn hashTreeRootAsync(view: *View) napi.Promise(Hash) {
    return .{ .job = .{ .view = view } };
}

const Hash = struct {
    view: *View,

    pub fn run(job: *Hash) !Chunk {
        return job.view.hashTreeRoot();
    }
};
