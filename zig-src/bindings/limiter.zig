//! The native half of `Limiter`. A decision leaves as numbers in a Float64Array that is given
//! once, since building an object here, or even passing the array each time, costs more than a
//! check does.

const std = @import("std");
const core = @import("../limiter/limiter.zig");
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const keys = @import("limiter_key.zig");

const Limiter = @This();
pub const class_name = "Limiter";

limiter: core.Limiter,
exchange: *Exchange,
/// The own limit of a single call, as `Key.Limit.parse` takes it: the number after `exchange`.
own_limit: *const f64,
/// Keeps `exchange` from being collected.
reference: napi.c.Reference,
env: napi.Env,

pub const properties = .{
    makeNapiPropertyDescriptor(Limiter, .constructor, "init"),
    makeNapiPropertyDescriptor(Limiter, .method, "setPolicy"),
    makeNapiPropertyDescriptor(Limiter, .method, "setPeriod"),
    makeNapiPropertyDescriptor(Limiter, .method, "calendarTime"),
    makeNapiPropertyDescriptor(Limiter, .bound_method, "check"),
    makeNapiPropertyDescriptor(Limiter, .bound_method, "peek"),
    makeNapiPropertyDescriptor(Limiter, .method, "take"),
    makeNapiPropertyDescriptor(Limiter, .method, "mark"),
    makeNapiPropertyDescriptor(Limiter, .bound_method, "settle"),
    makeNapiPropertyDescriptor(Limiter, .method, "block"),
    makeNapiPropertyDescriptor(Limiter, .method, "reset"),
    makeNapiPropertyDescriptor(Limiter, .bound_method, "checkAll"),
    makeNapiPropertyDescriptor(Limiter, .bound_method, "checkBatch"),
    makeNapiPropertyDescriptor(Limiter, .method, "stats"),
    makeNapiPropertyDescriptor(Limiter, .method, "evictionsOf"),
};

/// A Float64Array of 8 on a SharedArrayBuffer, the one kind that nobody can detach.
const Exchange = extern struct {
    decision: Numbers,
    /// With `injected_clock`, the caller writes the time here before every call.
    now_ms: f64,
};

/// A decision as 7 numbers.
const Numbers = extern struct {
    /// 0 ok, 1 limited, 2 blocked, 3 cost_exceeds_limit, 4 table_full, 5 linked_check_failed.
    reason: f64,
    limit: f64,
    remaining: f64,
    retry_after_ms: f64,
    reset_ms: f64,
    used: f64,
    /// The time of the decision, which `settle` wants back.
    at_ms: f64,

    fn of(decision: core.Decision) Numbers {
        const never = decision.reason == .cost_exceeds_limit;
        return .{
            .reason = @floatFromInt(@intFromEnum(decision.reason)),
            .limit = bound(decision.limit),
            .remaining = bound(decision.remaining),
            .retry_after_ms = if (never) std.math.inf(f64) else float(decision.retry_after_ms),
            .reset_ms = float(decision.reset_ms),
            .used = float(decision.used),
            .at_ms = float(decision.at_ms),
        };
    }

    fn bound(units: u64) f64 {
        return if (units == core.Decision.boundless) std.math.inf(f64) else float(units);
    }

    /// x86 converts a signed integer in one instruction, and an unsigned one in several.
    fn float(integer: u64) f64 {
        return @floatFromInt(@as(i64, @intCast(integer)));
    }
};

const Options = struct { capacity: u64, file: ?napi.String = null, injected_clock: bool = false };

pub fn init(env: napi.Env, options: Options, exchange: napi.Value) !Limiter {
    const numbers = keys.view(f64, env, exchange) orelse &[_]f64{};
    const length = @divExact(@sizeOf(Exchange), @sizeOf(f64));
    if (numbers.len < length or !keys.isShared(env, exchange)) {
        const message = "expected a shared Float64Array of length 8. A ninth number is a limit.";
        return napi.fail(error.InvalidOption, message, .{});
    }
    var limiter: core.Limiter = try .init(std.heap.c_allocator, .{
        .capacity = options.capacity,
        .path = if (options.file) |path| path.bytes else null,
        .injected_clock = options.injected_clock,
    });
    errdefer limiter.deinit();
    var reference: napi.c.Reference = undefined;
    if (napi.c.napi_create_reference(env.raw, exchange, 1, &reference) != .ok) {
        return error.OutOfMemory;
    }
    const shared: *Exchange = @ptrCast(@constCast(numbers.ptr));
    return .{
        .limiter = limiter,
        .exchange = shared,
        .own_limit = if (numbers.len > length) &numbers[length] else &0,
        .reference = reference,
        .env = env,
    };
}

pub fn deinit(self: *Limiter) void {
    _ = napi.c.napi_delete_reference(self.env.raw, self.reference);
    self.limiter.deinit();
}

pub fn nativeSize(self: *const Limiter) usize {
    return self.limiter.memory.bytes.len;
}

/// Adds or changes the policy of this name, and returns the id that the other calls take.
pub fn setPolicy(self: *Limiter, name: napi.Value, options: core.Policy.Options) !u32 {
    try self.tick();
    const digest = try keys.hash(self.env, self.limiter.memory.identity.secret, name);
    return self.limiter.setPolicy(digest, options);
}

/// Tells a calendar policy of a later period, which is to be that of `calendarTime`.
pub fn setPeriod(self: *Limiter, policy: u32, period: core.Policy.Period) !void {
    try self.limiter.setPeriod(policy, period);
}

/// The Unix time by which calendar windows end. It never goes back.
pub fn calendarTime(self: *Limiter) !u64 {
    try self.tick();
    return self.limiter.table.calendarNow();
}

/// `key` is a string, a bigint or a Uint8Array.
pub fn check(self: *Limiter, policy: u32, key: napi.Value, cost: u64) !void {
    const target = try self.begin(policy, key);
    self.exchange.decision = .of(self.limiter.check(target, cost));
}

pub fn peek(self: *Limiter, policy: u32, key: napi.Value, cost: u64) !void {
    const target = try self.begin(policy, key);
    self.exchange.decision = .of(self.limiter.peek(target, cost));
}

/// As `check`, but a denial starts no block and is not counted.
pub fn take(self: *Limiter, policy: u32, key: napi.Value, cost: u64) !void {
    const target = try self.begin(policy, key);
    self.exchange.decision = .of(self.limiter.take(target, cost));
}

/// What `settle` needs to know of the key before a charge, if anything.
pub fn mark(self: *Limiter, policy: u32, key: napi.Value) !?core.Tally.Reading {
    return self.limiter.mark(try self.begin(policy, key));
}

/// Turns a charge of `reserved`, made at `at_ms`, into one of `actual`. Without `at_ms` the charge
/// counts as made now, so `settle(policy, key, cost, 0)` is a plain refund.
pub fn settle(
    self: *Limiter,
    policy: u32,
    key: napi.Value,
    reserved: u64,
    actual: u64,
    at_ms: ?u64,
    reading: ?core.Tally.Reading,
    ahead: ?u64,
) !void {
    try self.limiter.settle(try self.begin(policy, key), .{
        .cost = reserved,
        .at_ms = at_ms,
        .mark = reading,
        .ahead = ahead orelse 0,
    }, actual);
}

/// Throws `table_full` if every place that the key could take holds one that must stay.
pub fn block(self: *Limiter, policy: u32, key: napi.Value, duration_ms: u64) !void {
    try self.limiter.block(try self.begin(policy, key), duration_ms);
}

pub fn reset(self: *Limiter, policy: u32, key: napi.Value) !void {
    self.limiter.reset(try self.begin(policy, key));
}

/// Charges all of the first `count` entries or none, and writes 7 numbers for each to `output`.
/// If one fails, those that would have passed say `ok`, with their counts as they stand.
/// The arrays are those of `checkBatch`; `linked` is ignored.
pub fn checkAll(
    self: *Limiter,
    count: u32,
    entries: []u32,
    costs: []f64,
    key_bytes: []u8,
    output: []f64,
    limits: ?[]f64,
) !bool {
    const batch = try (try core.Batch.init(count, entries, costs, key_bytes)).withLimits(limits);
    const results = try records(Numbers, output, count);
    try self.tick();
    var allowed = true;
    for (results, try batch.checkAll(&self.limiter)) |*result, decision| {
        result.* = .of(decision);
        allowed = allowed and decision.reason == .ok;
    }
    return allowed;
}

const Denial = extern struct { index: f64, decision: Numbers };

const Denials = struct {
    room: []Denial,
    count: u32 = 0,

    pub fn add(denials: *Denials, index: usize, decision: core.Decision) void {
        denials.room[denials.count] = .{ .index = @floatFromInt(index), .decision = .of(decision) };
        denials.count += 1;
    }
};

/// `entries` has 4 numbers for each check: the policy's id; the key's kind (0 a string as
/// UTF-16LE, 1 a bigint as 16 bytes LE, 2 bytes) plus 4 if linked to the next; the key's offset
/// in `key_bytes`; its size in bytes. Returns how many were denied, and writes 8 numbers for each
/// of those to `output`: its index, then its decision. Bad input throws before any charge.
pub fn checkBatch(
    self: *Limiter,
    count: u32,
    entries: []u32,
    costs: []f64,
    key_bytes: []u8,
    output: []f64,
    limits: ?[]f64,
) !u32 {
    const batch = try (try core.Batch.init(count, entries, costs, key_bytes)).withLimits(limits);
    var denials: Denials = .{ .room = try records(Denial, output, count) };
    try self.tick();
    try batch.check(&self.limiter, &denials);
    return denials.count;
}

/// Walks the table to count the live keys.
pub fn stats(self: *Limiter) !core.Stats {
    try self.tick();
    return self.limiter.stats();
}

/// The keys of a policy that this instance has evicted.
pub fn evictionsOf(self: *const Limiter, policy: u32) !u64 {
    return self.limiter.evictionsOf(policy);
}

fn records(comptime Record: type, output: []f64, count: usize) ![]Record {
    const length = count * @divExact(@sizeOf(Record), @sizeOf(f64));
    if (output.len >= length) return @ptrCast(output[0..length]);
    const format = "expected room for {d} numbers, got {d}.";
    return napi.fail(error.InvalidBatch, format, .{ length, output.len });
}

inline fn begin(self: *Limiter, id: u32, key: napi.Value) !core.Key {
    const policy = try self.limiter.policy(id);
    var target: core.Key = .of(policy, try keys.hash(self.env, policy.secret, key));
    // The table's memory is on its way while the clock is read.
    self.limiter.table.prefetchLikely(target);
    target.limit = try .parse(self.own_limit.*);
    try self.tick();
    return target;
}

pub inline fn tick(self: *Limiter) !void {
    if (self.limiter.clock) |*clock| return clock.tick();
    try self.limiter.setTime(self.exchange.now_ms);
}
