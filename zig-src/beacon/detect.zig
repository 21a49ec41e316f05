//! Tells a state's network, preset and fork from its bytes.
//!
//! The layout decides, because devnets choose their own versions and schedules move: the first
//! offset gives the size of the fixed part, which differs between all forks but Capella and Deneb.

const std = @import("std");
const system = @import("../system/system.zig");
const fail = system.diagnostic.fail;
const grouped = system.grouped;
const Fork = @import("fork.zig").Fork;
const Network = @import("network.zig").Network;
const Preset = @import("preset.zig").Preset;
const Schema = @import("schema.zig").Schema;
const impostor = @import("impostor.zig");

/// What the caller says the state is. A state that is plainly something else is refused.
pub const Claims = struct {
    network: ?Network = null,
    preset: ?Preset.Name = null,
    fork: ?Fork = null,
};

pub const Identity = struct {
    schema: *const Schema,
    network: ?Network,
    /// Before Fulu, the mainnet and gnosis presets have one layout, and nothing told them apart.
    preset_assumed: bool,
};

pub fn identify(bytes: []const u8, claims: Claims) !Identity {
    const network = try chooseNetwork(networkOf(bytes), claims.network);
    const claimed_preset = claims.preset orelse if (claims.network) |n| n.preset() else null;
    const preferred = claimed_preset orelse if (network) |n| n.preset() else .mainnet;
    const schema = layoutOf(bytes, preferred) orelse return failNoLayout(bytes);
    const preset = schema.preset.name;

    if (claimed_preset != null and claimed_preset != preset) {
        const message = "expected a state of the {t} preset, but its layout is that of {t}.";
        return fail(error.PresetMismatch, message, .{ claimed_preset.?, preset });
    }
    if (claims.fork != null and claims.fork != schema.fork) {
        const message = "expected a state of the {t} fork, but its layout is that of {t}.";
        return fail(error.ForkMismatch, message, .{ claims.fork.?, schema.fork });
    }
    const fits_network = network != null and network.?.preset() == preset;
    const ambiguous = preset == .mainnet and fits(bytes, .of(.gnosis, schema.fork));
    return .{
        .schema = schema,
        .network = if (fits_network) network else null,
        .preset_assumed = ambiguous and claimed_preset == null and !fits_network,
    };
}

/// Whether `bytes` start an uncompressed state, be it cut or of an unknown fork.
pub fn isRawState(bytes: []const u8) bool {
    return networkOf(bytes) != null or layoutOf(bytes, .mainnet) != null;
}

fn chooseNetwork(found: ?Network, claimed: ?Network) !?Network {
    if (found == null or claimed == null or found == claimed) return found orelse claimed;
    const message = "expected a state of {t}, but its genesis_validators_root is that of {t}.";
    return fail(error.NetworkMismatch, message, .{ claimed.?, found.? });
}

fn networkOf(bytes: []const u8) ?Network {
    const position = Schema.of(.mainnet, .phase0).field(.genesis_validators_root).position;
    return if (bytes.len < position + 32) null else .find(bytes[position..][0..32]);
}

fn layoutOf(bytes: []const u8, preferred: Preset.Name) ?*const Schema {
    if (forkOf(bytes, preferred)) |schema| return schema;
    for (std.enums.values(Preset.Name)) |preset| {
        if (forkOf(bytes, preset)) |schema| return schema;
    }
    return null;
}

fn forkOf(bytes: []const u8, preset: Preset.Name) ?*const Schema {
    for (std.enums.values(Fork)) |fork| {
        const schema: *const Schema = .of(preset, fork);
        if (!fits(bytes, schema)) continue;
        if (fork == .capella and !headerFits(bytes, schema)) continue;
        return schema;
    }
    return null;
}

fn fits(bytes: []const u8, schema: *const Schema) bool {
    return offsetAt(bytes, schema.field(.historical_roots).position) == schema.type.size;
}

/// False only if the payload header is there to read, and has another size than this fork's.
fn headerFits(bytes: []const u8, schema: *const Schema) bool {
    const header = schema.field(.latest_execution_payload_header);
    const start = offsetAt(bytes, header.position) orelse return true;
    const extra_data = for (header.type.fields) |field| {
        if (field.type.variable) break field;
    } else unreachable;
    const size = offsetAt(bytes, @as(usize, start) + extra_data.position) orelse return true;
    return size == header.type.size;
}

fn offsetAt(bytes: []const u8, position: usize) ?u32 {
    if (bytes.len < position + 4) return null;
    return std.mem.readInt(u32, bytes[position..][0..4], .little);
}

fn failNoLayout(bytes: []const u8) error{ NotAState, Truncated, UnsupportedFork } {
    const network = networkOf(bytes) orelse return impostor.explain(bytes);
    const schema: *const Schema = .of(network.preset(), .phase0);
    const size = offsetAt(bytes, schema.field(.historical_roots).position) orelse return fail(
        error.Truncated,
        "a state of {t} has at least {f} bytes, but the data ends at {f}. " ++
            "The download may be incomplete.",
        .{ network, grouped(schema.type.size), grouped(bytes.len) },
    );
    const version = bytes[schema.field(.fork).position + 4 ..][0..4];
    return fail(
        error.UnsupportedFork,
        "this state of {t} has fork version 0x{x} and a fixed part of {f} bytes, which fits no " ++
            "fork from phase0 to gloas. It is damaged, or needs a newer cresset.",
        .{ network, version, grouped(size) },
    );
}
