//! Arithmetic on the specification's `uint64`, where leaving the range makes a transition invalid.

const std = @import("std");
const fail = @import("../../system/system.zig").diagnostic.fail;

pub inline fn add(a: u64, b: u64) error{Overflow}!u64 {
    return std.math.add(u64, a, b) catch refuse(a, '+', b);
}

pub inline fn sub(a: u64, b: u64) error{Overflow}!u64 {
    return std.math.sub(u64, a, b) catch refuse(a, '-', b);
}

pub inline fn mul(a: u64, b: u64) error{Overflow}!u64 {
    return std.math.mul(u64, a, b) catch refuse(a, '*', b);
}

/// For a divisor that the state or the configuration can make zero.
pub inline fn div(a: u64, b: u64) error{Overflow}!u64 {
    return if (b == 0) refuse(a, '/', b) else a / b;
}

pub inline fn rem(a: u64, b: u64) error{Overflow}!u64 {
    return if (b == 0) refuse(a, '%', b) else a % b;
}

fn refuse(a: u64, operator: u8, b: u64) error{Overflow} {
    const message = "the state cannot advance: {d} {c} {d} is no uint64, which the " ++
        "specification treats as invalid.";
    return fail(error.Overflow, message, .{ a, operator, b });
}

test "the last value in range is a result, and the next an error" {
    const max = std.math.maxInt(u64);
    try std.testing.expectEqual(max, add(max - 1, 1));
    try std.testing.expectError(error.Overflow, add(max, 1));
    try std.testing.expectEqual(0, sub(1, 1));
    try std.testing.expectError(error.Overflow, sub(1, 2));
    try std.testing.expectEqual(max, mul(max / 3, 3));
    try std.testing.expectError(error.Overflow, mul(1 << 32, 1 << 32));
    try std.testing.expectEqual(3, div(7, 2));
    try std.testing.expectError(error.Overflow, div(7, 0));
}
