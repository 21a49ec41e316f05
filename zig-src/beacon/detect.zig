//! Tells a state's network, preset and fork from its bytes.
//!
//! The layout decides, because devnets choose their own versions and schedules move: the first
//! offset gives the size of the fixed part, which differs between all forks but Capella and Deneb.

const std = @import("std");
const system = @import("../system/system.zig");
const fail = system.diagnostic.fail;
const grouped = system.grouped;
const Type = @import("../ssz/ssz.zig").Type;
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
    if (hasLongerBid(bytes, schema)) return failLaterFork(bytes, "a longer bid than gloas's");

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
    return networkOf(bytes) != null or layoutOf(bytes, .mainnet) != null or
        presetOfUnknownLayout(bytes) != null;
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
        if (fork == .capella and hasOtherSize(bytes, schema)) continue;
        return schema;
    }
    return null;
}

fn fits(bytes: []const u8, schema: *const Schema) bool {
    return offsetAt(bytes, schema.field(.historical_roots).position) == schema.type.size;
}

/// Whether the payload header is there to read, and has another size than this fork's.
fn hasOtherSize(bytes: []const u8, schema: *const Schema) bool {
    const header = schema.field(.latest_execution_payload_header);
    return (fixedSizeOf(bytes, header) orelse return false) != header.type.size;
}

/// Heze's first drafts keep Gloas's fixed part, and add to the bid.
fn hasLongerBid(bytes: []const u8, schema: *const Schema) bool {
    if (schema.fork != .gloas) return false;
    const bid = schema.field(.latest_execution_payload_bid);
    const size = fixedSizeOf(bytes, bid) orelse return false;
    return size > bid.type.size and size < 2 * bid.type.size;
}

/// Of a container in the state's variable part, as its first offset tells.
fn fixedSizeOf(bytes: []const u8, container: Type.Field) ?u32 {
    const start = offsetAt(bytes, container.position) orelse return null;
    const first = for (container.type.fields) |field| {
        if (field.type.variable) break field;
    } else unreachable;
    return offsetAt(bytes, @as(usize, start) + first.position);
}

/// Every fork's state starts alike, up to its first offset. This asks whether that part makes sense
/// and the offset is near Gloas's.
fn presetOfUnknownLayout(bytes: []const u8) ?Preset.Name {
    for (std.enums.values(Preset.Name)) |preset| {
        const schema: *const Schema = .of(preset, .gloas);
        const size = offsetAt(bytes, schema.field(.historical_roots).position) orelse continue;
        if (size < schema.type.size / 2 or size > 2 * schema.type.size) continue;
        const slot = numberAt(bytes, schema.field(.slot).position);
        const fork_epoch = numberAt(bytes, schema.field(.fork).position + 8);
        const block_slot = numberAt(bytes, schema.field(.latest_block_header).position);
        const epoch = slot / schema.preset.slots_per_epoch;
        if (block_slot <= slot and fork_epoch <= epoch) return preset;
    }
    return null;
}

fn numberAt(bytes: []const u8, position: usize) u64 {
    return std.mem.readInt(u64, bytes[position..][0..8], .little);
}

fn offsetAt(bytes: []const u8, position: usize) ?u32 {
    if (bytes.len < position + 4) return null;
    return std.mem.readInt(u32, bytes[position..][0..4], .little);
}

fn failNoLayout(bytes: []const u8) error{ NotAState, Truncated, UnsupportedFork } {
    const network = networkOf(bytes);
    const preset = if (network) |known| known.preset() else presetOfUnknownLayout(bytes);
    const schema: *const Schema = .of(preset orelse return impostor.explain(bytes), .phase0);
    const size = offsetAt(bytes, schema.field(.historical_roots).position) orelse return fail(
        error.Truncated,
        "a state of {t} has at least {f} bytes, but the data ends at {f}. " ++
            "The download may be incomplete.",
        .{ network.?, grouped(schema.type.size), grouped(bytes.len) },
    );
    var text: [64]u8 = undefined;
    const sign = std.fmt.bufPrint(&text, "a fixed part of {f} bytes", .{grouped(size)});
    return failLaterFork(bytes, sign catch unreachable);
}

fn failLaterFork(bytes: []const u8, sign: []const u8) error{UnsupportedFork} {
    const version = bytes[Schema.of(.mainnet, .phase0).field(.fork).position + 4 ..][0..4];
    const network = if (networkOf(bytes)) |known| @tagName(known) else "an unknown network";
    return fail(
        error.UnsupportedFork,
        "this state of {s} has fork version 0x{x} and {s}, which fits no fork from phase0 to " ++
            "gloas. Later forks, such as heze, are not supported: it needs a newer cresset, " ++
            "or is damaged.",
        .{ network, version, sign },
    );
}
