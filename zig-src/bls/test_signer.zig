//! Keys and signatures for tests. A secret is a small number, so a sum of keys has the sum of their
//! secrets.

const std = @import("std");
const bls = @import("bls.zig");
const blst = @import("blst.zig");

/// `secret` is not zero.
pub fn pubkey(secret: u64) bls.Pubkey {
    var point: blst.P1 = undefined;
    blst.blst_sk_to_pk_in_g1(&point, &std.mem.toBytes(@as(u256, secret)));
    var key: bls.Key = undefined;
    blst.blst_p1_to_affine(&key.point, &point);
    return key.compress();
}

pub fn sign(secret: u64, message: bls.Message) bls.Signature {
    var point: blst.P2 = undefined;
    blst.blst_hash_to_g2(&point, &message, message.len, bls.tag, bls.tag.len, null, 0);
    blst.blst_sign_pk_in_g1(&point, &point, &std.mem.toBytes(@as(u256, secret)));
    var signature: bls.Signature = undefined;
    blst.blst_p2_compress(&signature, &point);
    return signature;
}
