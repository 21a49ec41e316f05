//! The root of `zig build test`: every core, and nothing that needs Node.

test {
    _ = @import("system/system.zig");
    _ = @import("hash/hash.zig");
    _ = @import("bls/bls.zig");
    _ = @import("formats/formats.zig");
    _ = @import("ssz/ssz.zig");
    _ = @import("beacon/beacon.zig");
    _ = @import("beacon/vectors/ssz_generic_test.zig");
    _ = @import("beacon/vectors/ssz_static_test.zig");
    _ = @import("limiter/limiter.zig");
    _ = @import("limiter/lease.zig");
    _ = @import("cursor/cursor.zig");
    _ = @import("fuzz/fuzz.zig");
    _ = @import("napi/names.zig");
}
