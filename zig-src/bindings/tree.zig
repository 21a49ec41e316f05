//! Paths, proofs and JSON of any class that holds an SSZ value: the native half of `SszTree`.
//! Each list of nodes leaves as one array of 32-byte hashes.

const std = @import("std");
const Allocator = std.mem.Allocator;
const Chunk = @import("../hash/hash.zig").Chunk;
const napi = @import("../napi/napi.zig");
const ssz = @import("../ssz/ssz.zig");
const Position = ssz.json.Position;
const chunked = @import("chunked.zig");
const large = @import("large.zig");

const proof_chunk_count_max = 2 + ssz.proof.witness_count_max;

/// `Access` has `subject`, which messages call the value; `source(view)`; and `hashed(view)`,
/// the same source once its hashes are cached. If paths may hold keys, it has `keys(view)`.
pub fn Tree(comptime View: type, comptime Access: type) type {
    return struct {
        fn locate(view: *const View, path: napi.String) !ssz.Location {
            const keys = if (@hasDecl(Access, "keys")) Access.keys(view) else {};
            return ssz.locateIn(Access.source(view), Access.subject, path.bytes, keys);
        }

        /// The type at `path`, as JSON.
        pub fn describe(view: *const View, arena: Allocator, path: napi.String) !napi.String {
            var json: std.Io.Writer.Allocating = .init(arena);
            const t = (try locate(view, path)).valueType();
            ssz.describe(t, &json.writer) catch return error.OutOfMemory;
            return .{ .bytes = json.written() };
        }

        pub fn sizeOf(view: *const View, path: napi.String) !usize {
            return (try locate(view, path)).size();
        }

        /// A copy of the serialized value at `path`.
        pub fn read(view: *const View, path: napi.String) !napi.Owned(u8) {
            const location = try locate(view, path);
            const output = try large.allocate(u8, location.size());
            location.serialize(output.items);
            return output;
        }

        pub fn gindexOf(view: *const View, path: napi.String) !u128 {
            return (try locate(view, path)).gindex;
        }

        pub fn writeJson(view: *const View, path: napi.String, at: *Position, output: []u8) !usize {
            const location = try locate(view, path);
            var writer = try chunked.begin(at, output);
            return chunked.end(&writer, at, ssz.json.writeLocation(&writer, location));
        }

        /// Writes the root, the leaf and the witnesses, and returns how many chunks that is.
        pub fn prove(view: *View, gindex: u256, output: *[32 * proof_chunk_count_max]u8) !usize {
            const chunks: *[proof_chunk_count_max]Chunk = @ptrCast(output);
            const source = try Access.hashed(view);
            chunks[0] = source.root();
            return 1 + (try ssz.proof.prove(source, gindex, chunks[1..])).len;
        }

        pub fn nodeRoot(view: *View, gindex: u256) !Chunk {
            return ssz.proof.nodeRoot(try Access.hashed(view), gindex);
        }

        /// The leaves, and then the witnesses.
        pub fn proveMulti(view: *View, gindices: []const u256) !napi.Owned(u8) {
            var memory: std.heap.ArenaAllocator = .init(std.heap.c_allocator);
            defer memory.deinit();
            const arena = memory.allocator();
            const helpers = try ssz.multiproof.getHelperIndices(arena, gindices);
            return nodeRoots(view, try std.mem.concat(arena, u256, &.{ gindices, helpers }));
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
    };
}
