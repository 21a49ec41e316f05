//! The kernel for AVX-512: 16 lanes, with rotations and three-input logic in one instruction each.
//! The states of three streams fit in the 32 registers.

comptime {
    const group = @import("lanes.zig").Lanes(16).group;
    @import("linkage.zig").exportBatches("avx512", &.{ 48, 32, 16 }, group);
}
