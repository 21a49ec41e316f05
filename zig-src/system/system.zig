//! What every core needs from the machine: memory, threads, files and a way to explain errors.

pub const diagnostic = @import("diagnostic.zig");

test {
    @import("std").testing.refAllDecls(@This());
}
