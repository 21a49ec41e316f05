//! A column read as a list of Zig values, which lie in its pages just as they are serialized.

const std = @import("std");
const ssz = @import("../ssz/ssz.zig");

/// `Item` is an integer, an array, or an `extern struct` without padding.
pub fn List(comptime Item: type) type {
    return struct {
        column: *const ssz.Column,
        name: []const u8,

        const per_leaf = if (@typeInfo(Item) == .int) ssz.types.chunk_size / @sizeOf(Item) else 1;

        /// The items of one page, the first of which has the index `first`.
        pub const Run = struct { first: u64, items: []align(1) const Item };

        pub fn count(list: @This()) u64 {
            return list.column.count();
        }

        /// Checked, because a state's lists may disagree in length and its indices point anywhere.
        pub inline fn get(list: @This(), index: u64) error{IndexOutOfRange}!*align(1) const Item {
            if (index >= list.count()) try ssz.checkIndex(list.name, index, list.count());
            const page, const place = list.column.locate(per_leaf, index);
            const bytes = list.column.body.paged.pages[page].bytes;
            return @ptrCast(bytes[place * @sizeOf(Item) ..][0..@sizeOf(Item)]);
        }

        /// The list, if it is long enough to be read beside one of `item_count`.
        pub fn atLeast(list: @This(), item_count: u64) error{IndexOutOfRange}!@This() {
            if (item_count > 0) try ssz.checkIndex(list.name, item_count - 1, list.count());
            return list;
        }

        /// A scan goes run by run. Lists of different items break into runs at different indices.
        pub fn runCount(list: @This()) usize {
            return list.column.body.paged.pages.len;
        }

        /// The run that holds an item.
        pub inline fn runOf(list: @This(), index: u64) usize {
            return list.column.locate(per_leaf, index)[0];
        }

        pub fn run(list: @This(), index: usize) Run {
            const bytes = list.column.body.paged.pages[index].bytes;
            return .{
                .first = list.column.pageStart(index),
                .items = std.mem.bytesAsSlice(Item, bytes),
            };
        }

        /// For indices that mostly follow one another: it finds a page only on leaving the last.
        pub const Reader = struct {
            list: List(Item),
            latest: Run = .{ .first = 0, .items = &.{} },

            pub inline fn get(reader: *Reader, index: u64) !*align(1) const Item {
                if (index -% reader.latest.first >= reader.latest.items.len) try reader.seek(index);
                return &reader.latest.items[index - reader.latest.first];
            }

            fn seek(reader: *Reader, index: u64) error{IndexOutOfRange}!void {
                try ssz.checkIndex(reader.list.name, index, reader.list.count());
                reader.latest = reader.list.run(reader.list.column.pageOf(index));
            }
        };
    };
}

/// Writes to a list or vector of a state that nobody else holds. It stays valid through every
/// write; a `List`, and any pointer into the column, does not.
pub fn ListEditor(comptime Item: type) type {
    return struct {
        editor: ssz.Editor,
        name: []const u8,
        thread_count: u32,

        pub const Run = struct { first: u64, items: []align(1) Item };

        pub fn count(list: @This()) u64 {
            return list.editor.column().count();
        }

        pub fn get(list: @This(), index: u64) error{IndexOutOfRange}!*align(1) const Item {
            return (List(Item){ .column = list.editor.column(), .name = list.name }).get(index);
        }

        /// Copies the item's page if that is shared. To read, `get` is enough.
        pub fn at(list: @This(), index: u64) !*align(1) Item {
            try ssz.checkIndex(list.name, index, list.count());
            return @ptrCast((try list.editor.at(index))[0..@sizeOf(Item)]);
        }

        pub fn append(list: @This(), item: Item) !void {
            return list.editor.append(&std.mem.toBytes(item));
        }

        pub fn dropFirst(list: @This(), drop_count: u64) !void {
            return list.editor.dropFirst(drop_count);
        }

        /// Makes it `zero_count` items of zero bytes.
        pub fn reset(list: @This(), zero_count: u64) !void {
            return list.editor.reset(zero_count);
        }

        pub fn runCount(list: @This()) usize {
            return list.editor.column().body.paged.pages.len;
        }

        /// Readies the runs that `chosen` marks, or all if it is null. They will be hashed again.
        pub fn makeWritable(list: @This(), chosen: ?[]const bool) !void {
            return list.editor.makeWritable(chosen, list.thread_count);
        }

        /// A run that `makeWritable` has readied. Any thread may ask for one and write to it.
        pub fn run(list: @This(), index: usize) Run {
            return .{
                .first = list.editor.column().pageStart(index),
                .items = std.mem.bytesAsSlice(Item, list.editor.pageBytes(index)),
            };
        }
    };
}
