//! The descriptor of a compact multiproof. One that is accepted is the only spelling of its tree,
//! and gives a proof that verifies against that tree's root until any one of its bits is changed.

const std = @import("std");
const Sha256 = std.crypto.hash.sha2.Sha256;
const ssz = @import("../../ssz/ssz.zig");
const multiproof = ssz.multiproof;
const Dice = @import("../dice.zig");
const Sample = @import("../sample_state.zig");
const Target = @import("../target.zig");
const Chunk = [32]u8;

pub fn generate(dice: Dice) ![]const u8 {
    const targets = try dice.arena.alloc(u256, 1 + dice.size(8));
    for (targets) |*target| {
        const depth = if (dice.oneIn(32)) 255 else dice.size(24);
        target.* = (dice.random.int(u256) | 1 << 255) >> @intCast(255 - depth);
    }
    return ssz.descriptor.encode(dice.arena, try multiproof.frontierOf(dice.arena, targets));
}

/// Half of the time splits a leaf, whose bit 1 becomes 011: few other changes leave a tree.
pub fn mutate(dice: Dice, input: []const u8) ![]const u8 {
    if (dice.oneIn(2)) return dice.damage(input);
    var bits: std.ArrayList(u1) = .empty;
    for (0..8 * input.len) |position| try bits.append(dice.arena, bitAt(input, position));
    while (bits.getLast() == 0) bits.items.len -= 1;
    const leaf = std.mem.findScalarPos(u1, bits.items, dice.below(bits.items.len), 1).?;
    try bits.insertSlice(dice.arena, leaf, &.{ 0, 1 });
    const bytes = try dice.arena.alloc(u8, (bits.items.len + 7) / 8);
    @memset(bytes, 0);
    for (bits.items, 0..) |bit, at| bytes[at / 8] |= @as(u8, bit) << @intCast(7 - at % 8);
    return bytes;
}

pub fn check(run: Target.Run, input: []const u8) !Target.Verdict {
    const arena = run.dice.arena;
    const frontier = ssz.descriptor.decode(run.gpa, input) catch |cause| {
        return Target.refusal(cause);
    };
    defer run.gpa.free(frontier);
    try Target.expectBytes(input, try ssz.descriptor.encode(arena, frontier));
    try Target.expect(std.mem.eql(u256, frontier, try multiproof.frontierOf(arena, frontier)));

    const nodes: []Chunk = @ptrCast(try run.dice.bytes(@sizeOf(Chunk) * frontier.len));
    var tree: Tree = .{ .descriptor = input, .nodes = nodes };
    const root = tree.root();
    try Target.expect(multiproof.verifyFrontier(root, frontier, nodes, .empty));
    try Target.expect(try multiproof.verify(arena, root, nodes, frontier, &.{}));
    nodes[run.dice.below(nodes.len)][run.dice.below(32)] ^= 1;
    try Target.expect(!multiproof.verifyFrontier(root, frontier, nodes, .empty));

    for (try Sample.shared()) |*state| try checkProof(&state.record, frontier, nodes);
    return .accepted;
}

fn checkProof(record: *const ssz.Record, frontier: []const u256, nodes: []Chunk) !void {
    for (nodes, frontier) |*node, gindex| {
        node.* = try Target.attempt(ssz.proof.nodeRoot(record, gindex)) orelse return;
    }
    try Target.expect(multiproof.verifyFrontier(record.root(), frontier, nodes, .empty));
}

/// Hashes by recursion over the bits, with no generalized index.
const Tree = struct {
    descriptor: []const u8,
    nodes: []const Chunk,
    position: usize = 0,

    fn root(tree: *Tree) Chunk {
        tree.position += 1;
        if (bitAt(tree.descriptor, tree.position - 1) == 1) {
            defer tree.nodes = tree.nodes[1..];
            return tree.nodes[0];
        }
        var hash: Sha256 = .init(.{});
        for (0..2) |_| hash.update(&tree.root());
        return hash.finalResult();
    }
};

fn bitAt(bytes: []const u8, position: usize) u1 {
    return @truncate(bytes[position / 8] >> @intCast(7 - position % 8));
}
