//! The difference of two states, as columns from which TypeScript builds the rows.

const std = @import("std");
const Allocator = std.mem.Allocator;
const diff = @import("../beacon/diff.zig");
const Pubkey = @import("../beacon/pubkeys.zig").Pubkey;
const Chunk = @import("../hash/hash.zig").Chunk;
const napi = @import("../napi/napi.zig");
const Summary = @import("../ssz/ssz.zig").compare.Summary;
const large = @import("large.zig");
const registry = @import("registry.zig");
const View = @import("state.zig");

pub const properties = .{
    napi.makeNapiPropertyDescriptor(@This(), .function, "diffStates"),
};

const FieldRow = struct {
    path: napi.String,
    before: ?Summary,
    after: ?Summary,
    changed_count: ?u64,
};

const Tables = struct {
    fields: []const FieldRow,
    row_count: u64,
    /// The columns end to end, the widest first: two of balances, the indices, the changes, and
    /// two of statuses. The credentials follow.
    columns: napi.Owned(u8),
};

/// The filter's epoch does not count: each state has its own.
pub fn diffStates(
    arena: Allocator,
    before: *View,
    after: *View,
    filter: registry.ValidatorFilter,
    changes: ?[]const diff.Change,
) napi.Promise(Tabulate) {
    const views: [2]*View = .{ before, after };
    return .{ .job = .{ .arena = arena, .views = views, .filter = filter, .changes = changes } };
}

const Tabulate = struct {
    arena: Allocator,
    views: [2]*View,
    filter: registry.ValidatorFilter,
    changes: ?[]const diff.Change,

    pub fn run(job: *Tabulate) !Tables {
        var filter: diff.Filter = .{ .address = job.filter.address };
        if (job.changes) |changes| filter.changes = .initMany(changes);
        if (job.filter.statuses) |statuses| filter.statuses = .initMany(statuses);
        if (job.filter.ids) |ids| {
            if (ids.pubkeys.len % @sizeOf(Pubkey) != 0) {
                return napi.fail(error.InvalidPubkey, "expected keys of 48 bytes each.", .{});
            }
            const keys = std.mem.bytesAsSlice(Pubkey, ids.pubkeys);
            filter.ids = .{ .indices = ids.indices, .keys = keys };
        }
        const states: diff.Pair = .{ &job.views[0].state, &job.views[1].state };
        const found: diff.Diff = try .init(job.arena, states, filter);
        const fields = try job.arena.alloc(FieldRow, found.fields.len);
        for (fields, found.fields) |*row, field| row.* = .{
            .path = .{ .bytes = field.path },
            .before = field.sides[0],
            .after = field.sides[1],
            .changed_count = field.changed_count,
        };
        return .{
            .fields = fields,
            .row_count = found.counts().rows,
            .columns = try write(&found),
        };
    }
};

fn write(found: *const diff.Diff) !napi.Owned(u8) {
    const count = found.counts().rows;
    const credential_count = found.counts().credentials;
    const row_size = 2 * @sizeOf(u64) + @sizeOf(u32) + 3;
    const size = count * row_size + credential_count * @sizeOf([2]Chunk);
    const columns = try large.allocate(u8, size);
    var rest = columns.items;
    found.write(&.{
        .balances = .{ take(u64, &rest, count), take(u64, &rest, count) },
        .indices = take(u32, &rest, count),
        .changes = take(u8, &rest, count),
        .statuses = .{ take(u8, &rest, count), take(u8, &rest, count) },
        .credentials = take([2]Chunk, &rest, credential_count),
    });
    return columns;
}

fn take(comptime Item: type, rest: *[]u8, count: usize) []Item {
    const bytes = rest.*[0 .. count * @sizeOf(Item)];
    rest.* = rest.*[bytes.len..];
    return @ptrCast(@alignCast(bytes));
}
