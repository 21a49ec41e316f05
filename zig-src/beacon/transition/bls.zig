//! BLS, as questions for whoever drives the transition. A step asks before its first write. An open
//! question ends it with `error.NeedsBls`; the driver answers, and the same step runs again.

const std = @import("std");
const Allocator = std.mem.Allocator;
const Chunk = @import("../../hash/hash.zig").Chunk;
const Sha256 = std.crypto.hash.sha2.Sha256;

pub const Pubkey = [48]u8;
pub const Signature = [96]u8;

pub const Bls = struct {
    gpa: Allocator,
    /// By the hash of the question, and null while it is open.
    answers: std.AutoHashMapUnmanaged(Chunk, ?Answer) = .empty,
    open: std.ArrayList(Question) = .empty,

    pub const Error = error{ OutOfMemory, NeedsBls };
    pub const Kind = enum(u8) { verify, aggregate };

    /// To verify: a key, a signing root and a signature, end to end. To aggregate: the keys.
    pub const Question = struct { kind: Kind, bytes: []const u8 };
    pub const Answer = union(Kind) { verify: bool, aggregate: Pubkey };

    /// Forgets every question and answer, and may be used again.
    pub fn clear(bls: *Bls) void {
        for (bls.open.items) |question| bls.gpa.free(question.bytes);
        bls.open.clearAndFree(bls.gpa);
        bls.answers.clearAndFree(bls.gpa);
    }

    /// The specification's `bls.Verify`.
    pub fn verify(bls: *Bls, pubkey: Pubkey, root: Chunk, signature: Signature) Error!bool {
        const known = try bls.pose(.{ .kind = .verify, .bytes = &(pubkey ++ root ++ signature) });
        return (known orelse return error.NeedsBls).verify;
    }

    /// The specification's `eth_aggregate_pubkeys`. Where a key is invalid, the driver gives up.
    pub fn aggregate(bls: *Bls, pubkeys: []const Pubkey) Error!Pubkey {
        const known = try bls.pose(.{ .kind = .aggregate, .bytes = std.mem.sliceAsBytes(pubkeys) });
        return (known orelse return error.NeedsBls).aggregate;
    }

    /// Queues what `verify` will be asked, so that `settled` stops the step once for many.
    pub fn ask(bls: *Bls, pubkey: Pubkey, root: Chunk, signature: Signature) Allocator.Error!void {
        _ = try bls.pose(.{ .kind = .verify, .bytes = &(pubkey ++ root ++ signature) });
    }

    pub fn settled(bls: *const Bls) error{NeedsBls}!void {
        if (bls.open.items.len > 0) return error.NeedsBls;
    }

    /// The open question that `answer` closes.
    pub fn next(bls: *const Bls) ?Question {
        return bls.open.getLastOrNull();
    }

    pub fn answer(bls: *Bls, given: Answer) void {
        const question = bls.open.pop().?;
        defer bls.gpa.free(question.bytes);
        std.debug.assert(given == question.kind);
        bls.answers.getPtr(digest(question)).?.* = given;
    }

    fn pose(bls: *Bls, question: Question) Allocator.Error!?Answer {
        const key = digest(question);
        if (bls.answers.get(key)) |known| return known;
        try bls.answers.ensureUnusedCapacity(bls.gpa, 1);
        try bls.open.ensureUnusedCapacity(bls.gpa, 1);
        const bytes = try bls.gpa.dupe(u8, question.bytes);
        bls.open.appendAssumeCapacity(.{ .kind = question.kind, .bytes = bytes });
        bls.answers.putAssumeCapacity(key, null);
        return null;
    }

    fn digest(question: Question) Chunk {
        var hasher: Sha256 = .init(.{});
        hasher.update(&.{@intFromEnum(question.kind)});
        hasher.update(question.bytes);
        return hasher.finalResult();
    }
};

test "a question is open once however often it is asked, and its answer is kept" {
    var bls: Bls = .{ .gpa = std.testing.allocator };
    defer bls.clear();
    try bls.ask(@splat(1), @splat(2), @splat(3));
    try std.testing.expectError(error.NeedsBls, bls.verify(@splat(1), @splat(2), @splat(3)));
    try std.testing.expectError(error.NeedsBls, bls.aggregate(&.{@splat(1)}));
    try std.testing.expectEqual(2, bls.open.items.len);

    bls.answer(.{ .aggregate = @splat(9) });
    try std.testing.expectError(error.NeedsBls, bls.settled());
    bls.answer(.{ .verify = true });
    try bls.settled();
    try std.testing.expect(try bls.verify(@splat(1), @splat(2), @splat(3)));
    try std.testing.expectEqual(@as(Pubkey, @splat(9)), try bls.aggregate(&.{@splat(1)}));
    try std.testing.expectError(error.NeedsBls, bls.verify(@splat(1), @splat(2), @splat(4)));
}
