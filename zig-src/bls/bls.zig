//! BLS signatures as Ethereum uses them. The arithmetic is blst's, and any thread may call it.
//! https://github.com/ethereum/consensus-specs/blob/master/specs/phase0/beacon-chain.md

const std = @import("std");
const system = @import("../system/system.zig");
const blst = @import("blst.zig");

pub const Pubkey = [48]u8;
pub const Signature = [96]u8;
pub const Message = [32]u8;

/// The specification's `G2_POINT_AT_INFINITY`, which stands where nobody has signed.
pub const no_signature: Signature = .{0xc0} ++ .{0} ** 95;

pub const tag = "BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_";

/// A point of the curve that public keys lie on.
pub const Key = extern struct {
    point: blst.P1Affine,

    /// Null if the bytes are no point, or the point at infinity. It may lie outside the group.
    pub fn decompress(pubkey: *const Pubkey) ?Key {
        var key: Key = undefined;
        if (blst.blst_p1_uncompress(&key.point, pubkey) != .success) return null;
        return if (blst.blst_p1_affine_is_inf(&key.point)) null else key;
    }

    /// The specification's `KeyValidate`. It takes four times as long as `decompress`.
    pub fn validate(pubkey: *const Pubkey) ?Key {
        const key = decompress(pubkey) orelse return null;
        return if (key.isValid()) key else null;
    }

    pub fn isValid(key: *const Key) bool {
        return !blst.blst_p1_affine_is_inf(&key.point) and blst.blst_p1_affine_in_g1(&key.point);
    }

    pub fn compress(key: *const Key) Pubkey {
        var pubkey: Pubkey = undefined;
        blst.blst_p1_affine_compress(&pubkey, &key.point);
        return pubkey;
    }

    /// Of one key or more. They share their inversions, so a thousand at a time are cheapest.
    pub fn sum(keys: []const Key) Key {
        var total: blst.P1 = undefined;
        blst.blst_p1s_add(&total, &.{ &keys[0].point, null }, keys.len);
        var key: Key = undefined;
        blst.blst_p1_to_affine(&key.point, &total);
        return key;
    }
};

/// That `key`, which may be a sum, signed `message`.
pub const Claim = struct { key: Key, message: Message, signature: *const Signature };

pub const Verdict = enum { valid, key_outside_group, signature_outside_group, mismatch };

/// The specification's `Verify`.
pub fn verify(pubkey: *const Pubkey, message: Message, signature: *const Signature) bool {
    const key = Key.decompress(pubkey) orelse return false;
    return judge(.{ .key = key, .message = message, .signature = signature }) == .valid;
}

pub fn judge(claim: Claim) Verdict {
    var product: Product = undefined;
    product.init();
    const verdict = product.include(claim, null);
    if (verdict != .valid) return verdict;
    blst.blst_pairing_commit(&product.pairing);
    return if (blst.blst_pairing_finalverify(&product.pairing, null)) .valid else .mismatch;
}

/// Whether all hold, at about half the cost of judging each. Every claim is weighted by a fresh
/// secret number, so that two false ones cancel with a chance of 2^-63.
pub fn verifyAll(arena: std.mem.Allocator, claims: []const Claim, thread_count: u32) !bool {
    if (claims.len == 0) return true;
    const weights = try arena.alloc(u64, claims.len);
    system.random.fill(std.mem.sliceAsBytes(weights)) catch {
        const message = "checking signatures needs random bytes, which the system refused.";
        return system.diagnostic.fail(error.EntropyUnavailable, message, .{});
    };
    const products = try arena.alloc(Product, @min(thread_count, claims.len));
    var batch: Batch = .{ .claims = claims, .weights = weights, .products = products };
    system.parallel.run(thread_count, products.len, &batch, Batch.multiply);
    if (batch.failed.raw) return false;
    for (products[1..]) |*product| {
        const status = blst.blst_pairing_merge(&products[0].pairing, &product.pairing);
        if (status != .success) return false;
    }
    return blst.blst_pairing_finalverify(&products[0].pairing, null);
}

const Batch = struct {
    claims: []const Claim,
    weights: []const u64,
    products: []Product,
    failed: std.atomic.Value(bool) = .init(false),

    fn multiply(batch: *Batch, task: usize) void {
        const product = &batch.products[task];
        product.init();
        var next = task;
        while (next < batch.claims.len) : (next += batch.products.len) {
            if (product.include(batch.claims[next], batch.weights[next] | 1) == .valid) continue;
            return batch.failed.store(true, .monotonic);
        }
        blst.blst_pairing_commit(&product.pairing);
    }
};

const Product = struct {
    pairing: blst.Pairing,

    fn init(product: *Product) void {
        std.debug.assert(blst.blst_pairing_sizeof() <= @sizeOf(blst.Pairing));
        blst.blst_pairing_init(&product.pairing, true, tag, tag.len);
    }

    /// `valid` says only that both points lie in their groups.
    fn include(product: *Product, claim: Claim, weight: ?u64) Verdict {
        if (!claim.key.isValid()) return .key_outside_group;
        var signature: blst.P2Affine = undefined;
        if (blst.blst_p2_uncompress(&signature, claim.signature) != .success or
            !blst.blst_p2_affine_in_g2(&signature)) return .signature_outside_group;
        const status = blst.blst_pairing_mul_n_aggregate_pk_in_g1(
            &product.pairing,
            &claim.key.point,
            &signature,
            if (weight) |*number| std.mem.asBytes(number) else null,
            if (weight == null) 0 else @bitSizeOf(u64),
            &claim.message,
            claim.message.len,
            null,
            0,
        );
        return if (status == .success) .valid else .mismatch;
    }
};

test {
    _ = @import("bls_test.zig");
}
