//! A validator as it lies in the registry's bytes, so that reading one is a pointer cast.

const std = @import("std");
const assert = std.debug.assert;

pub const Validator = extern struct {
    pubkey: [48]u8,
    withdrawal_credentials: [32]u8,
    effective_balance: u64 align(1),
    /// 0 or 1. A byte, because a mapped file could change under a `bool`.
    slashed: u8,
    activation_eligibility_epoch: u64 align(1),
    activation_epoch: u64 align(1),
    exit_epoch: u64 align(1),
    withdrawable_epoch: u64 align(1),

    comptime {
        assert(@sizeOf(Validator) == 121);
        assert(@import("builtin").cpu.arch.endian() == .little);
    }

    pub fn isActive(validator: *const Validator, epoch: u64) bool {
        return validator.activation_epoch <= epoch and epoch < validator.exit_epoch;
    }

    pub fn slice(bytes: []const u8) []const Validator {
        return std.mem.bytesAsSlice(Validator, bytes);
    }
};
