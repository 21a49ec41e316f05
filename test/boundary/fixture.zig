//! An addon that uses every feature of the boundary, and counts what is alive.

const std = @import("std");

pub const napi = @import("cresset").napi;
pub const exports = .{ Counter, Token, Conversions, Resources };

const describe = napi.makeNapiPropertyDescriptor;
const Allocator = std.mem.Allocator;
const Descriptor = napi.Descriptor;
const String = napi.String;

/// Shared by all threads, so that the main one can watch a worker's values end.
var live: std.atomic.Value(i32) = .init(0);
var gate_open: std.atomic.Value(bool) = .init(true);

fn track(change: i32) void {
    _ = live.fetchAdd(change, .seq_cst);
}

const Counter = struct {
    count: u64,
    size: usize = 0,

    pub const class_name = "Counter";

    pub fn init(count: u64) !Counter {
        if (count == 13) return napi.fail(error.UnluckyStart, "expected luck, got {d}.", .{count});
        track(1);
        return .{ .count = count };
    }

    pub fn deinit(counter: *Counter) void {
        counter.count = 0xdead;
        track(-1);
    }

    pub fn nativeSize(counter: *const Counter) usize {
        return counter.size;
    }

    pub fn value(counter: *const Counter) u64 {
        return counter.count;
    }

    pub fn resize(counter: *Counter, size: u32) void {
        counter.size = size;
    }

    pub fn addLength(counter: *Counter, text: String) u64 {
        counter.count += text.bytes.len;
        return counter.count;
    }

    pub fn plus(counter: *const Counter, options: struct { other: *const Counter }) !Counter {
        return init(counter.count + options.other.count);
    }

    pub fn token(_: *const Counter) Token {
        return .{};
    }

    pub fn zero() !Counter {
        return init(0);
    }

    pub fn later(counter: *const Counter, bytes: []const u8, text: String) napi.Promise(Later) {
        track(1);
        return .{ .job = .{ .counter = counter, .bytes = bytes, .text = text } };
    }

    pub const properties = .{
        describe(@This(), .constructor, "init"),
        describe(@This(), .getter, "value"),
        describe(@This(), .method, "resize"),
        describe(@This(), .bound_method, "addLength"),
        describe(@This(), .method, "plus"),
        describe(@This(), .method, "token"),
        describe(@This(), .function, "zero"),
        describe(@This(), .method, "later"),
    };
};

/// Waits for the gate, so that a test decides what happens while the work is pending.
const Later = struct {
    counter: *const Counter,
    bytes: []const u8,
    text: String,

    const Result = struct { text: String, sum: Counter, squares: napi.Owned(u32) };

    pub fn run(job: *Later) !Result {
        while (!gate_open.load(.seq_cst)) std.Thread.yield() catch {};
        var count = job.counter.count;
        for (job.bytes) |byte| count += byte;
        const squares = try Resources.squares(3);
        errdefer squares.deinit();
        return .{ .text = job.text, .sum = try .init(count), .squares = squares };
    }

    pub fn deinit(_: *Later) void {
        track(-1);
    }
};

const Token = struct {
    pub const class_name = "Token";
    pub const properties = .{};
};

fn Echo(comptime T: type) type {
    return struct {
        fn echo(value: T) T {
            return value;
        }
    };
}

const Conversions = struct {
    const Options = struct { window_ms: u32 = 7, label: ?String, salt: []const u8 = "" };
    const Tree = union(enum) { leaf: u8, branch: []const Tree };

    pub const boolean = Echo(bool).echo;
    pub const float = Echo(f64).echo;
    pub const uint8 = Echo(u8).echo;
    pub const uint64 = Echo(u64).echo;
    pub const int64 = Echo(i64).echo;
    pub const int128 = Echo(i128).echo;
    pub const uint256 = Echo(u256).echo;
    pub const order = Echo(enum { ascending, descending }).echo;
    pub const optional = Echo(?u8).echo;
    pub const string = Echo(String).echo;
    pub const strings = Echo([]const String).echo;
    pub const bytes = Echo([]const u8).echo;
    pub const words = Echo([]const u64).echo;
    pub const root = Echo(*const [4]u8).echo;
    pub const roots = Echo([]const [2]u8).echo;
    pub const options = Echo(Options).echo;

    pub fn fill(target: []f64, with: struct { value: f64 }) void {
        @memset(target, with.value);
    }

    pub fn join(arena: Allocator, left: String, right: String) !String {
        return .{ .bytes = try std.mem.concat(arena, u8, &.{ left.bytes, right.bytes }) };
    }

    pub fn tree() Tree {
        return .{ .branch = &.{ .{ .leaf = 1 }, .{ .branch = &.{.{ .leaf = 2 }} } } };
    }

    pub const properties = functionsOf(@This(), &.{
        "boolean", "float",    "uint8",  "uint64",  "int64", "int128", "uint256",
        "order",   "optional", "string", "strings", "bytes", "words",  "root",
        "roots",   "options",  "fill",   "join",    "tree",
    });
};

const Resources = struct {
    pub fn liveCount() i32 {
        return live.load(.seq_cst);
    }

    pub fn setGate(open: bool) void {
        gate_open.store(open, .seq_cst);
    }

    pub fn externalMemory(env: napi.Env) i64 {
        var total: i64 = 0;
        _ = napi.c.napi_adjust_external_memory(env.raw, 0, &total);
        return total;
    }

    pub fn squares(count: u32) !napi.Owned(u32) {
        var owned: napi.Owned(u32) = try .allocate(count);
        for (owned.items, 0..) |*item, index| item.* = @truncate(index * index);
        track(1);
        owned.release = release;
        return owned;
    }

    fn release(_: ?*anyopaque, items: []u32) void {
        std.heap.c_allocator.free(items);
        track(-1);
    }

    /// The first field cannot be converted, which strands the others.
    pub fn stranded() !struct { inexact: u64, counters: [2]Counter, squares: napi.Owned(u32) } {
        const counters: [2]Counter = .{ try .init(1), try .init(2) };
        return .{ .inexact = 1 << 60, .counters = counters, .squares = try squares(2) };
    }

    pub fn failSilently() !void {
        return error.BadSSZOffset;
    }

    pub const properties = functionsOf(@This(), &.{
        "liveCount", "setGate", "externalMemory", "squares", "stranded", "failSilently",
    });
};

fn functionsOf(comptime Owner: type, comptime names: []const [:0]const u8) [names.len]Descriptor {
    var descriptors: [names.len]Descriptor = undefined;
    for (&descriptors, names) |*descriptor, name| descriptor.* = describe(Owner, .function, name);
    return descriptors;
}
