//! A beacon block, signed or not, full or blinded, or Gloas's payload envelope: checked bytes, and
//! what is known of their fork, preset and network.

const std = @import("std");
const ssz = @import("../ssz/ssz.zig");
const Value = ssz.Value;
const system = @import("../system/system.zig");
const Buffer = system.Buffer;
const fail = system.diagnostic.fail;
const grouped = system.grouped;
const block_layout = @import("block_layout.zig");
const Layout = block_layout.Layout;
const detect = @import("detect.zig");
const impostor = @import("impostor.zig");
const Network = @import("network.zig").Network;
const Preset = @import("preset.zig").Preset;

pub const Block = struct {
    buffer: *Buffer,
    message: Value,
    signature: ?[96]u8,
    layout: Layout,
    network: ?Network,
    /// It is as valid on the gnosis preset, and nothing said which.
    preset_assumed: bool,
    /// It is as valid a block of Fulu, and nothing said which.
    fork_assumed: bool,

    /// Of its SSZ. The network carries no block over 10 MiB.
    pub const size_max = 64 << 20;

    /// Checks the bytes of `buffer`, and shares them.
    pub fn init(buffer: *Buffer, claims: detect.Claims) !Block {
        const bytes = buffer.bytes;
        const found = try layoutOf(bytes);
        const first = try check(found, bytes);
        const network = try chooseNetwork(networkOf(first, found), claims.network);
        const told = claims.preset orelse if (network) |known| known.preset() else null;
        const layout = try conform(found, told orelse found.schema.preset.name, claims);
        const is_same = layout.wholeType() == found.wholeType();
        const checked = if (is_same) first else try check(layout, bytes);
        const preset = layout.schema.preset.name;
        return .{
            .buffer = buffer.retain(),
            .message = checked,
            .signature = if (layout.signed) bytes[4..block_layout.message_start].* else null,
            .layout = layout,
            .network = if (network != null and network.?.preset() == preset) network else null,
            .preset_assumed = told == null and preset == .mainnet and fitsGnosis(first, found),
            .fork_assumed = claims.fork == null and layout.schema.fork == .electra,
        };
    }

    pub fn deinit(block: *Block) void {
        block.buffer.release();
    }

    /// With its signature, if it has one.
    pub fn whole(block: *const Block) Value {
        return .{ .type = block.layout.wholeType(), .bytes = block.buffer.bytes };
    }

    pub fn slot(block: *const Block) u64 {
        return slotOf(block.message, block.layout);
    }

    /// Whether the root would be another on the preset that could not be ruled out.
    pub fn isRootAssumed(block: *const Block) bool {
        if (!block.preset_assumed) return false;
        const withdrawals = withdrawalsOf(block.message, block.layout) orelse return false;
        return !withdrawals.type.progressive;
    }
};

fn layoutOf(bytes: []const u8) !Layout {
    const layout = Layout.find(bytes) orelse return failNoLayout(bytes);
    if (bytes.len <= Block.size_max) return layout;
    const message = "expected a block of at most {f} bytes, got {f}.";
    return fail(error.TooLarge, message, .{ grouped(Block.size_max), grouped(bytes.len) });
}

fn failNoLayout(bytes: []const u8) error{ NotABlock, Truncated, UnsupportedFork } {
    if (block_layout.slotOf(bytes)) |slot| {
        const message = "the block of slot {d} fits no fork from phase0 to gloas. Later forks, " ++
            "such as heze, are not supported: it needs a newer cresset, or is damaged.";
        return fail(error.UnsupportedFork, message, .{slot});
    }
    if (bytes.len < 184 and std.mem.startsWith(u8, bytes, "\x64\x00\x00\x00")) {
        const message = "the signed block ends after {d} bytes. The download may be incomplete.";
        return fail(error.Truncated, message, .{bytes.len});
    }
    if (detect.isRawState(bytes)) return impostor.failState();
    return impostor.explainAs(error.NotABlock, "a beacon block", bytes);
}

/// Returns the message, from which the paths in messages start.
fn check(layout: Layout, bytes: []const u8) !Value {
    const message = layout.messageOf(bytes);
    if (message.bytes.len < message.type.size) {
        const why = "the envelope ends after {d} bytes. The download may be incomplete.";
        return fail(error.Truncated, why, .{bytes.len});
    }
    try ssz.validate(message);
    return message;
}

fn conform(found: Layout, preset: Preset.Name, claims: detect.Claims) !Layout {
    const schema = found.schema;
    if (found.as(preset, schema.fork) == null) {
        const message = "expected a block of the {t} preset, but its layout is that of {t}.";
        return fail(error.PresetMismatch, message, .{ preset, schema.preset.name });
    }
    return found.as(preset, claims.fork orelse schema.fork) orelse {
        const message = "expected a block of the {t} fork, but its layout is that of {t}.";
        return fail(error.ForkMismatch, message, .{ claims.fork.?, schema.fork });
    };
}

fn chooseNetwork(found: ?Network, claimed: ?Network) !?Network {
    if (found == null or claimed == null or found == claimed) return found orelse claimed;
    const message = "expected a block of {t}, but its payload's timestamp is that of {t}.";
    return fail(error.NetworkMismatch, message, .{ claimed.?, found.? });
}

fn networkOf(message: Value, layout: Layout) ?Network {
    const payload = payloadOf(message, layout) orelse return null;
    const network = Network.ofPayload(slotOf(message, layout), payload.read(u64, "timestamp"));
    return if (layout.schema.preset.name == .minimal) null else network;
}

fn slotOf(message: Value, layout: Layout) u64 {
    if (layout.kind == .envelope) return message.get("payload").read(u64, "slot_number");
    return message.read(u64, "slot");
}

fn payloadOf(message: Value, layout: Layout) ?Value {
    return switch (layout.kind) {
        .full => message.get("body").find("execution_payload"),
        .blinded => message.get("body").get("execution_payload_header"),
        .envelope => message.get("payload"),
    };
}

fn withdrawalsOf(message: Value, layout: Layout) ?Value {
    return (payloadOf(message, layout) orelse return null).find("withdrawals");
}

/// The limit of the withdrawals is all that differs from mainnet's.
fn fitsGnosis(message: Value, layout: Layout) bool {
    const withdrawals = withdrawalsOf(message, layout) orelse return true;
    return withdrawals.count() <= Preset.of(.gnosis).max_withdrawals_per_payload;
}
