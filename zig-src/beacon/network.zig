//! The public networks, each known by its `genesis_validators_root`.

const std = @import("std");
const Preset = @import("preset.zig").Preset;

pub const Network = enum {
    mainnet,
    sepolia,
    hoodi,
    gnosis,
    chiado,

    pub fn find(genesis_validators_root: *const [32]u8) ?Network {
        const hex = std.fmt.bytesToHex(genesis_validators_root, .lower);
        for (std.enums.values(Network)) |network| {
            if (std.mem.eql(u8, &hex, network.genesisValidatorsRoot())) return network;
        }
        return null;
    }

    /// A payload's timestamp is the start of its slot, and no two networks agree on that.
    pub fn ofPayload(slot: u64, timestamp: u64) ?Network {
        for (std.enums.values(Network)) |network| {
            const seconds_per_slot: u128 = if (network.preset() == .gnosis) 5 else 12;
            if (timestamp == network.genesisTime() + slot * seconds_per_slot) return network;
        }
        return null;
    }

    pub fn genesisTime(network: Network) u64 {
        return switch (network) {
            .mainnet => 1606824023,
            .sepolia => 1655733600,
            .hoodi => 1742213400,
            .gnosis => 1638993340,
            .chiado => 1665396300,
        };
    }

    pub fn preset(network: Network) Preset.Name {
        return switch (network) {
            .mainnet, .sepolia, .hoodi => .mainnet,
            .gnosis, .chiado => .gnosis,
        };
    }

    fn genesisValidatorsRoot(network: Network) *const [64]u8 {
        return switch (network) {
            .mainnet => "4b363db94e286120d76eb905340fdd4e54bfe9f06bf33ff6cf5ad27f511bfe95",
            .sepolia => "d8ea171f3c94aea21ebc42a1ed61052acf3f9209c00e4efbaaddac09ed9b8078",
            .hoodi => "212f13fc4df078b6cb7db228f1c8307566dcecf900867401a92023d7ba99cb5f",
            .gnosis => "f5dcb5564e829aab27264b9becd5dfaa017085611224cb3036f573368dbb9d47",
            .chiado => "9d642dac73058fbf39c0ae41ab1e34e4d889043cb199851ded7095bc99eb4c1e",
        };
    }
};
