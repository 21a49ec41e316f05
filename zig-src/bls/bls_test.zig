const std = @import("std");
const expect = std.testing.expect;
const expectEqual = std.testing.expectEqual;
const bls = @import("bls.zig");
const signer = @import("test_signer.zig");

fn key(secret: u64) bls.Key {
    return bls.Key.validate(&signer.pubkey(secret)).?;
}

test "the key of the secret 1 is the group's published generator" {
    const generator = "97f1d3a73197d7942695638c4fa9ac0fc3688c4f9774b905a14e3a3f171bac58" ++
        "6c55e83ff97a1aeffb3af00adb22c6bb";
    try std.testing.expectEqualStrings(generator, &std.fmt.bytesToHex(signer.pubkey(1), .lower));
}

test "a sum of keys, some of them equal, signs by the sum of their secrets" {
    const sum: bls.Key = .sum(&.{ key(2), key(3), key(3) });
    try expectEqual(signer.pubkey(8), sum.compress());
    try expect(bls.verify(&sum.compress(), @splat(7), &signer.sign(8, @splat(7))));
    try expect(!bls.verify(&sum.compress(), @splat(6), &signer.sign(8, @splat(7))));
}

test "points outside their groups, and at infinity, sign nothing" {
    // The curves have points at x = 4 and x = 2, of other orders than their groups'.
    const outside_key = bls.Key.decompress(&(.{0x80} ++ .{0} ** 46 ++ .{4})).?;
    const outside_signature: bls.Signature = .{0x80} ++ .{0} ** 94 ++ .{2};
    var claim: bls.Claim =
        .{ .key = key(1), .message = @splat(0), .signature = &outside_signature };
    try expectEqual(.signature_outside_group, bls.judge(claim));
    claim.signature = &bls.no_signature;
    try expectEqual(.mismatch, bls.judge(claim));
    claim.key = outside_key;
    try expectEqual(.key_outside_group, bls.judge(claim));
    try expectEqual(null, bls.Key.decompress(bls.no_signature[0..48]));
}

test "a batch fails for any false claim, also for two whose errors would cancel" {
    var arena: std.heap.ArenaAllocator = .init(std.testing.allocator);
    defer arena.deinit();
    var signatures: [11]bls.Signature = undefined;
    var claims: [11]bls.Claim = undefined;
    for (&claims, &signatures, 1..) |*claim, *signature, secret| {
        signature.* = signer.sign(secret, @splat(9));
        claim.* = .{ .key = key(secret), .message = @splat(9), .signature = signature };
    }
    for ([_]u32{ 1, 3, 64 }) |thread_count| {
        try expect(try bls.verifyAll(arena.allocator(), &claims, thread_count));
        std.mem.swap(bls.Signature, &signatures[0], &signatures[10]);
        try expect(!try bls.verifyAll(arena.allocator(), &claims, thread_count));
        std.mem.swap(bls.Signature, &signatures[0], &signatures[10]);
    }
}
