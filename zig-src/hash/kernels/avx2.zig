//! The kernel for AVX2: 8 lanes. Its 16 registers have no room for a second stream.

comptime {
    const group = @import("lanes.zig").Lanes(8).group;
    @import("linkage.zig").exportBatches("avx2", &.{8}, group);
}
