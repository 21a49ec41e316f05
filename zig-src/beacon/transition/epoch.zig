//! The specification's `process_epoch`, as one table for every fork.

const Fork = @import("../fork.zig").Fork;
const Context = @import("context.zig").Context;

pub const Step = struct {
    /// The specification's name, without `process_`.
    name: []const u8,
    first: Fork = .phase0,
    /// Null while the newest fork has the step.
    last: ?Fork = null,
    run: *const fn (*Context) anyerror!void,

    pub fn appliesTo(step: Step, fork: Fork) bool {
        return fork.atLeast(step.first) and (step.last orelse fork).atLeast(fork);
    }
};

/// In the specification's order.
pub const steps: []const Step = &.{};
