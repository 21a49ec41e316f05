//! A column read as a list of Zig values, which lie in its pages just as they are serialized.

const std = @import("std");
const ssz = @import("../ssz/ssz.zig");

/// `Item` is an integer, an array, or an `extern struct` without padding.
pub fn List(comptime Item: type) type {
    return struct {
        column: *const ssz.Column,
        name: []const u8,

        /// The items of one page, the first of which has the index `first`.
        pub const Run = struct { first: u64, items: []align(1) const Item };

        pub fn count(list: @This()) u64 {
            return list.column.count();
        }

        /// Checked, because a state's lists may disagree in length and its indices point anywhere.
        pub fn get(list: @This(), index: u64) error{IndexOutOfRange}!*align(1) const Item {
            try ssz.checkIndex(list.name, index, list.count());
            return @ptrCast(list.column.child(index).bytes[0..@sizeOf(Item)]);
        }

        /// A scan goes run by run. Lists of different items break into runs at different indices.
        pub fn runCount(list: @This()) usize {
            return list.column.body.paged.pages.len;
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
