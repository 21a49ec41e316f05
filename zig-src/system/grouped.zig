//! Prints sizes and positions as people read them: 271,402,118.

const std = @import("std");

/// For `{f}`.
pub fn grouped(value: u64) std.fmt.Alt(u64, format) {
    return .{ .data = value };
}

fn format(value: u64, writer: *std.Io.Writer) std.Io.Writer.Error!void {
    if (value < 1000) return writer.print("{d}", .{value});
    try format(value / 1000, writer);
    try writer.print(",{d:0>3}", .{value % 1000});
}

test "groups keep their leading zeros" {
    try std.testing.expectFmt("0 999 1,000,020", "{f} {f} {f}", .{
        grouped(0), grouped(999), grouped(1_000_020),
    });
}
