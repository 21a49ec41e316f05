//! Views that came from one another share most of their memory, and V8 should hear of it once. One
//! open view bears it; when that one ends, the next to be used takes over. Only the JavaScript
//! thread comes here.

const std = @import("std");
const Tally = @import("tally.zig").Tally;

const allocator = std.heap.c_allocator;

pub const Family = struct {
    references: usize = 1,
    bearer: ?*const anyopaque,
    /// Of the members that a server's cache holds.
    tally: Tally = .{},

    pub fn create(founder: *const anyopaque) error{OutOfMemory}!*Family {
        const family = try allocator.create(Family);
        family.* = .{ .bearer = founder };
        return family;
    }

    pub fn join(family: *Family) *Family {
        family.references += 1;
        return family;
    }

    pub fn leave(family: *Family, member: *const anyopaque) void {
        if (family.bearer == member) family.bearer = null;
        family.references -= 1;
        if (family.references > 0) return;
        family.tally.deinit();
        allocator.destroy(family);
    }

    /// Whether `member` bears the shared memory, which it does from now on if nobody did.
    pub fn isBorneBy(family: *Family, member: *const anyopaque) bool {
        if (family.bearer == null) family.bearer = member;
        return family.bearer == member;
    }
};
