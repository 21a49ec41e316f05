//! What each step of a transition is given.

const std = @import("std");
const Config = @import("../config.zig").Config;
const State = @import("../state.zig").State;
const ExitQueue = @import("mutators.zig").ExitQueue;
const Ledger = @import("ledger.zig").Ledger;
const Survey = @import("survey.zig").Survey;

/// It lasts for one epoch transition or one upgrade, and so does all that the steps keep in it.
pub const Context = struct {
    /// A clone that nobody else holds. After any error it is thrown away.
    state: *State,
    config: *const Config,
    arena: std.mem.Allocator,
    /// Is told of every change to a balance.
    ledger: ?*Ledger = null,
    exit_queue: ?ExitQueue = null,
    survey: ?Survey = null,

    /// The first step that asks pays for the pass.
    pub fn surveyed(context: *Context) !*const Survey {
        if (context.survey == null) {
            context.survey = try .init(context.arena, context.state, context.config);
        }
        return &context.survey.?;
    }
};
