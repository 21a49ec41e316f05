//! The state transition: consensus-specs v1.6.1 for phase0 to Fulu, and
//! v1.7.0-beta.4 for Gloas. Each function of the specification keeps its name.

pub const block = @import("block/block.zig");
pub const Context = @import("context.zig").Context;
pub const Draft = @import("slots.zig").Draft;
pub const epoch = @import("epoch.zig");
pub const ledger = @import("ledger.zig");
pub const rewards_report = @import("rewards_report.zig");

test {
    @import("std").testing.refAllDecls(@This());
    _ = @import("math.zig");
    _ = @import("rewards_test.zig");
    _ = @import("sharing_test.zig");
    _ = @import("shuffles.zig");
    _ = @import("slots_test.zig");
}
