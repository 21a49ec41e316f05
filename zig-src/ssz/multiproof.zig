//! Merkle proofs of many nodes at once.
//! https://github.com/ethereum/consensus-specs/blob/master/ssz/merkle-proofs.md#merkle-multiproofs
//!
//! Cut a tree back to the ways that lead to some targets. The ends that remain, from left to right,
//! are its *frontier*. A compact multiproof lists the frontier as it is; the specification's form
//! lists the targets, and then the rest of the frontier by falling generalized index.

const std = @import("std");
const Allocator = std.mem.Allocator;
const hash = @import("../hash/hash.zig");
const Chunk = hash.Chunk;
const fail = @import("../system/system.zig").diagnostic.fail;
const proof = @import("proof.zig");

/// Bounds the targets and the frontier. In JavaScript so many hashes take about 100 MB.
pub const node_count_max = 1 << 19;

const Nodes = std.AutoHashMapUnmanaged(u256, Chunk);

/// Targets may repeat, and one may lie above another.
pub fn frontierOf(arena: Allocator, targets: []const u256) ![]u256 {
    if (targets.len == 0) {
        return fail(error.InvalidGindex, "a multiproof needs a target, but got none.", .{});
    }
    if (targets.len > node_count_max) return tooLarge();
    for (targets) |target| _ = try proof.depthOf(target);
    var frontier: std.ArrayList(u256) = .empty;
    try cover(arena, &frontier, 1, try arena.dupe(u256, targets));
    return frontier.items;
}

/// Appends the frontier under `node`, where all of `targets` lie. Reorders them.
fn cover(arena: Allocator, frontier: *std.ArrayList(u256), node: u256, targets: []u256) !void {
    var left_count: usize = 0;
    var count: usize = 0;
    for (targets) |target| {
        if (target == node) continue;
        targets[count] = target;
        if (target >> @intCast(@clz(node) - @clz(target) - 1) == 2 * node) {
            std.mem.swap(u256, &targets[left_count], &targets[count]);
            left_count += 1;
        }
        count += 1;
    }
    if (count == 0) {
        if (frontier.items.len == node_count_max) return tooLarge();
        return frontier.append(arena, node);
    }
    try cover(arena, frontier, 2 * node, targets[0..left_count]);
    try cover(arena, frontier, 2 * node + 1, targets[left_count..count]);
}

fn tooLarge() error{TooLarge} {
    const message = "a multiproof has at most {d} nodes, but these targets need more. Split them.";
    return fail(error.TooLarge, message, .{node_count_max});
}

/// The specification's `get_helper_indices`.
pub fn getHelperIndices(arena: Allocator, targets: []const u256) ![]u256 {
    return helpersIn(arena, try frontierOf(arena, targets), targets);
}

fn helpersIn(arena: Allocator, frontier: []const u256, targets: []const u256) ![]u256 {
    var known: std.AutoHashMapUnmanaged(u256, void) = .empty;
    for (targets) |target| try known.put(arena, target, {});
    var helpers: std.ArrayList(u256) = try .initCapacity(arena, frontier.len);
    for (frontier) |gindex| if (!known.contains(gindex)) helpers.appendAssumeCapacity(gindex);
    std.mem.sortUnstable(u256, helpers.items, {}, std.sort.desc(u256));
    return helpers.items;
}

/// The specification's `verify_merkle_multiproof`, but stricter: that one leaves a leaf unchecked
/// if its index comes again, or lies under another leaf's.
pub fn verify(
    arena: Allocator,
    root: Chunk,
    leaves: []const Chunk,
    targets: []const u256,
    witnesses: []const Chunk,
) !bool {
    if (targets.len == 0 or leaves.len != targets.len) return false;
    if (std.mem.findScalar(u256, targets, 0) != null) return false;
    const frontier = try frontierOf(arena, targets);
    const helpers = try helpersIn(arena, frontier, targets);
    if (witnesses.len != helpers.len) return false;

    var claims: Nodes = .empty;
    try claims.ensureTotalCapacity(arena, @intCast(targets.len + helpers.len));
    for (helpers, witnesses) |gindex, witness| claims.putAssumeCapacity(gindex, witness);
    for (targets, leaves) |gindex, leaf| {
        const earlier = claims.fetchPutAssumeCapacity(gindex, leaf) orelse continue;
        if (!std.mem.eql(u8, &earlier.value, &leaf)) return false;
    }
    const nodes = try arena.alloc(Chunk, frontier.len);
    for (nodes, frontier) |*node, gindex| node.* = claims.get(gindex).?;
    return verifyFrontier(root, frontier, nodes, claims);
}

/// Whether `nodes` at `frontier` hash to `root`, and agree with `claims` on the way up.
pub fn verifyFrontier(
    root: Chunk,
    frontier: []const u256,
    nodes: []const Chunk,
    claims: Nodes,
) bool {
    if (nodes.len != frontier.len) return false;
    // Left children that wait for their siblings, and in the end the root.
    var waiting: [proof.witness_count_max]Chunk = undefined;
    var count: usize = 0;
    for (frontier, nodes) |start, given| {
        var gindex = start;
        var node = given;
        while (gindex > 1 and gindex & 1 == 1) {
            count -= 1;
            node = hash.pair(&waiting[count], &node);
            gindex >>= 1;
            const claim = claims.get(gindex) orelse continue;
            if (!std.mem.eql(u8, &claim, &node)) return false;
        }
        waiting[count] = node;
        count += 1;
    }
    std.debug.assert(count == 1);
    return std.mem.eql(u8, &waiting[0], &root);
}

test "the specification's example: 8, 9 and 14 need 15, 6 and 5" {
    var arena: std.heap.ArenaAllocator = .init(std.testing.allocator);
    defer arena.deinit();
    const helpers = try getHelperIndices(arena.allocator(), &.{ 14, 8, 9 });
    try std.testing.expectEqualSlices(u256, &.{ 15, 6, 5 }, helpers);
}
