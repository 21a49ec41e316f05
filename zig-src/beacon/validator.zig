//! A validator as it lies in the registry's bytes, so that reading one is a pointer cast.

const std = @import("std");
const assert = std.debug.assert;
const Preset = @import("preset.zig").Preset;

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

    /// In a scan of balances and epochs. The processor does not fetch far enough ahead by itself.
    pub inline fn prefetchAhead(validator: *const Validator) void {
        const ahead = &@as([*]const Validator, @ptrCast(validator))[32];
        @prefetch(&ahead.effective_balance, .{});
        @prefetch(&ahead.exit_epoch, .{});
    }

    pub fn isSlashable(validator: *const Validator, epoch: u64) bool {
        return validator.slashed == 0 and validator.activation_epoch <= epoch and
            epoch < validator.withdrawable_epoch;
    }

    pub fn hasEth1WithdrawalCredential(validator: *const Validator) bool {
        return validator.withdrawal_credentials[0] == 0x01;
    }

    pub fn hasCompoundingWithdrawalCredential(validator: *const Validator) bool {
        return validator.withdrawal_credentials[0] == 0x02;
    }

    pub fn hasExecutionWithdrawalCredential(validator: *const Validator) bool {
        return validator.hasEth1WithdrawalCredential() or
            validator.hasCompoundingWithdrawalCredential();
    }

    /// It means something only with an execution credential.
    pub fn withdrawalAddress(validator: *const Validator) *const [20]u8 {
        return validator.withdrawal_credentials[12..];
    }

    /// Electra's rule. Before it, the preset's `max_effective_balance` holds for all.
    pub fn getMaxEffectiveBalance(validator: *const Validator, preset: *const Preset) u64 {
        if (!validator.hasCompoundingWithdrawalCredential()) return preset.min_activation_balance;
        return preset.max_effective_balance_electra;
    }

    pub fn slice(bytes: []const u8) []const Validator {
        return std.mem.bytesAsSlice(Validator, bytes);
    }
};

test "the credential's first byte sets the most that a validator can stake" {
    const preset = @import("schema.zig").Schema.of(.mainnet, .electra).preset;
    var validator = std.mem.zeroes(Validator);
    for ([_]u64{ 32, 32, 2048, 32 }, [_]bool{ false, true, true, false }, 0..) |ether, paid, byte| {
        validator.withdrawal_credentials[0] = @intCast(byte);
        const gwei = ether * 1_000_000_000;
        try std.testing.expectEqual(gwei, validator.getMaxEffectiveBalance(preset));
        try std.testing.expectEqual(paid, validator.hasExecutionWithdrawalCredential());
    }
    validator.withdrawal_credentials[12..].* = @splat(7);
    try std.testing.expectEqual(@as([20]u8, @splat(7)), validator.withdrawalAddress().*);
}
