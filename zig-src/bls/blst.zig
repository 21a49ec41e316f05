//! The part of blst's C interface that we call.
//! https://github.com/supranational/blst/blob/master/bindings/blst.h

pub const P1Affine = extern struct { limbs: [12]u64 };
pub const P1 = extern struct { limbs: [18]u64 };
pub const P2Affine = extern struct { limbs: [24]u64 };
pub const P2 = extern struct { limbs: [36]u64 };
pub const Scalar = [32]u8;

/// Room for a `blst_pairing`, whose size only `blst_pairing_sizeof` tells.
pub const Pairing = extern struct { limbs: [512]u64 };

pub const Status = enum(c_int) { success = 0, _ };

pub extern fn blst_p1_uncompress(*P1Affine, *const [48]u8) Status;
pub extern fn blst_p1_affine_compress(*[48]u8, *const P1Affine) void;
pub extern fn blst_p1_affine_in_g1(*const P1Affine) bool;
pub extern fn blst_p1_affine_is_inf(*const P1Affine) bool;
pub extern fn blst_p1_to_affine(*P1Affine, *const P1) void;
/// A null pointer says that the remaining points follow the one before it in memory.
pub extern fn blst_p1s_add(*P1, points: [*]const ?*const P1Affine, count: usize) void;

pub extern fn blst_p2_uncompress(*P2Affine, *const [96]u8) Status;
pub extern fn blst_p2_affine_in_g2(*const P2Affine) bool;

pub extern fn blst_pairing_sizeof() usize;
pub extern fn blst_pairing_init(*Pairing, hash: bool, tag: [*]const u8, tag_size: usize) void;
pub extern fn blst_pairing_mul_n_aggregate_pk_in_g1(
    *Pairing,
    key: *const P1Affine,
    signature: *const P2Affine,
    scalar: ?[*]const u8,
    scalar_bit_count: usize,
    message: [*]const u8,
    message_size: usize,
    augmentation: ?[*]const u8,
    augmentation_size: usize,
) Status;
pub extern fn blst_pairing_commit(*Pairing) void;
pub extern fn blst_pairing_merge(*Pairing, *const Pairing) Status;
pub extern fn blst_pairing_finalverify(*const Pairing, ?*const anyopaque) bool;

pub extern fn blst_sk_to_pk_in_g1(*P1, *const Scalar) void;
pub extern fn blst_hash_to_g2(*P2, [*]const u8, usize, [*]const u8, usize, ?*u8, usize) void;
pub extern fn blst_sign_pk_in_g1(*P2, *const P2, *const Scalar) void;
pub extern fn blst_p2_compress(*[96]u8, *const P2) void;
