//! The native half of concurrency limits, over a `Limiter`'s table.

const Leases = @import("../limiter/lease.zig");
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const keys = @import("limiter_key.zig");
const Limiter = @import("limiter.zig");

pub const properties = .{
    makeNapiPropertyDescriptor(@This(), .function, "acquireLease"),
    makeNapiPropertyDescriptor(@This(), .function, "peekLeases"),
    makeNapiPropertyDescriptor(@This(), .function, "renewLease"),
    makeNapiPropertyDescriptor(@This(), .function, "releaseLease"),
    makeNapiPropertyDescriptor(@This(), .function, "resetLeases"),
};

/// Writes 6 numbers to `output`: the reason (0 ok, 1 limited, 2 table_full), the holders, the wait,
/// the time until the last expires, the seat or -1, and its deadline. `token` must be unique.
pub fn acquireLease(
    limiter: *Limiter,
    policy: u32,
    key: napi.Value,
    limit: u32,
    lease_ms: u64,
    token: u42,
    output: []f64,
) !void {
    if (limit < 1 or limit > Leases.holders_max or lease_ms < 1) {
        const format = "expected 1 to {d} holders and a lease of 1 ms or more, got {d} and {d}.";
        return napi.fail(error.InvalidPolicy, format, .{ Leases.holders_max, limit, lease_ms });
    }
    const numbers = try room(output);
    numbers.* = numbersOf((try begin(limiter, policy, key)).acquire(limit, lease_ms, token));
}

/// The same numbers, which say `limited` if there are more than `most` holders.
pub fn peekLeases(limiter: *Limiter, policy: u32, key: napi.Value, most: u32, output: []f64) !void {
    const numbers = try room(output);
    numbers.* = numbersOf((try begin(limiter, policy, key)).peek(most));
}

/// The new deadline, or null if the seat is lost.
pub fn renewLease(
    limiter: *Limiter,
    policy: u32,
    key: napi.Value,
    seat: u16,
    until_ms: u64,
    token: u42,
    lease_ms: u64,
) !?u64 {
    const lease: Leases.Lease = .{ .seat = seat, .until_ms = until_ms, .token = token };
    const next = (try begin(limiter, policy, key)).renew(lease, lease_ms) orelse return null;
    return next.until_ms;
}

pub fn releaseLease(
    limiter: *Limiter,
    policy: u32,
    key: napi.Value,
    seat: u16,
    until_ms: u64,
    token: u42,
) !void {
    const lease: Leases.Lease = .{ .seat = seat, .until_ms = until_ms, .token = token };
    (try begin(limiter, policy, key)).release(lease);
}

pub fn resetLeases(limiter: *Limiter, policy: u32, key: napi.Value) !void {
    (try begin(limiter, policy, key)).reset();
}

fn begin(limiter: *Limiter, id: u32, key: napi.Value) !Leases {
    const policy = try limiter.limiter.policy(id);
    const digest = try keys.hash(limiter.env, policy.secret, key);
    try limiter.tick();
    return .{ .table = &limiter.limiter.table, .key = .of(policy, digest) };
}

fn room(output: []f64) !*[6]f64 {
    if (output.len >= 6) return output[0..6];
    return napi.fail(error.InvalidOption, "expected room for 6 numbers, got {d}.", .{output.len});
}

fn numbersOf(answer: Leases.Answer) [6]f64 {
    return .{
        @floatFromInt(@intFromEnum(answer.reason)),
        @floatFromInt(answer.used),
        @floatFromInt(answer.retry_after_ms),
        @floatFromInt(answer.reset_ms),
        if (answer.lease) |lease| @floatFromInt(lease.seat) else -1,
        if (answer.lease) |lease| @floatFromInt(lease.until_ms) else 0,
    };
}
