//! How a state is opened, as JavaScript says it.

const beacon = @import("../beacon/beacon.zig");
const napi = @import("../napi/napi.zig");
const ssz = @import("../ssz/ssz.zig");
const system = @import("../system/system.zig");

pub const Options = struct {
    network: ?beacon.Network = null,
    preset: ?beacon.Preset.Name = null,
    fork: ?beacon.Fork = null,
    slot: ?u64 = null,
    mapped: bool = false,
    threads: ?u32 = null,
    max_size: u64 = 2 << 30,

    pub fn resolve(given: Options) !beacon.open.Options {
        const thread_count = given.threads orelse system.parallel.defaultThreadCount();
        if (thread_count == 0 or thread_count > system.parallel.thread_count_max) {
            const bounds = .{ system.parallel.thread_count_max, thread_count };
            return napi.fail(error.InvalidOption, "threads must be 1 to {d}, but is {d}.", bounds);
        }
        return .{
            .claims = .{ .network = given.network, .preset = given.preset, .fork = given.fork },
            .size_max = @min(given.max_size, ssz.types.size_max),
            .thread_count = thread_count,
            .mapped = given.mapped,
            .slot = given.slot,
        };
    }
};
