//! Each fork's upgrade.

const Fork = @import("../fork.zig").Fork;
const fail = @import("../../system/system.zig").diagnostic.fail;
const Context = @import("context.zig").Context;

pub fn upgrade(_: *Context, to: Fork) !void {
    return fail(error.WrongFork, "there is no upgrade to {t}.", .{to});
}
