//! A place in a Merkle tree. No node is stored: stepping down costs nothing, and `root` reads a
//! cache or hashes the few leaves below.

const Chunk = @import("../hash/hash.zig").Chunk;
const Source = @import("source.zig").Source;
const tree = @import("tree.zig");
const Subtree = tree.Subtree;

pub const Node = struct {
    source: Source,
    place: Place = .top,

    const Place = union(enum) {
        top,
        mix_in,
        /// Above the progressive subtrees from this index on.
        spine: u8,
        range: Subtree,
    };

    pub fn root(node: Node) Chunk {
        return switch (node.place) {
            .top => node.source.root(),
            .mix_in => tree.mixIn(node.source),
            .spine => |index| tree.spineRoot(node.source, index),
            .range => |range| node.source.subtreeRoot(range.first, range.depth),
        };
    }

    /// The left and right child, or null at a leaf.
    pub fn children(start: Node) ?[2]Node {
        var node = start;
        // A value of one leaf, such as a container of one field, is its leaf: look further down.
        while (true) switch (node.place) {
            .mix_in => return null,
            .top => {
                const t = node.source.type;
                const body: Place = if (t.progressive) .{ .spine = 0 } else .{ .range = .at(t, 0) };
                if (t.hasMixIn()) return node.split(body, .mix_in);
                node.place = body;
            },
            .spine => |index| {
                const subtree: Subtree = .at(node.source.type, index);
                if (subtree.first >= tree.leafCount(node.source)) return null;
                return node.split(.{ .range = subtree }, .{ .spine = index + 1 });
            },
            .range => |range| {
                if (range.depth > 0) return node.halves(range);
                if (node.source.type.isPacked() or range.first >= node.source.count()) return null;
                node = .{ .source = node.source.child(range.first) };
            },
        };
    }

    /// The short way down a whole subtree of a column, which is most of any long proof. `rest` is
    /// the part of the proof of `gindex` below this node. Fills its upper end with the leaf passed
    /// and that leaf's witnesses, and returns the leaf, or null where this way is closed.
    pub fn columnBranch(node: Node, gindex: u256, rest: []Chunk) ?Node {
        if (node.source.form != .column or node.place != .range) return null;
        const range = node.place.range;
        const t = node.source.type;
        const whole = range.depth == Subtree.at(t, Subtree.indexOf(t, range.first)).depth;
        if (!whole or rest.len <= range.depth) return null;

        const below = rest.len - 1 - range.depth;
        const turns: u64 = @truncate(gindex >> @intCast(below));
        const leaf = range.first + (turns & (tree.width(range.depth) - 1));
        if (leaf >= tree.leafCount(node.source)) return null;
        node.source.form.column.branch(leaf, rest[below..]);
        return .{ .source = node.source, .place = .{ .range = .{ .first = leaf, .depth = 0 } } };
    }

    fn halves(node: Node, range: Subtree) [2]Node {
        const depth = range.depth - 1;
        return node.split(
            .{ .range = .{ .first = range.first, .depth = depth } },
            .{ .range = .{ .first = range.first + tree.width(depth), .depth = depth } },
        );
    }

    fn split(node: Node, left: Place, right: Place) [2]Node {
        return .{
            .{ .source = node.source, .place = left },
            .{ .source = node.source, .place = right },
        };
    }
};
