//! The forks, in order. A tag's value is Lodestar's `ForkSeq`.

pub const Fork = enum(u8) {
    phase0,
    altair,
    bellatrix,
    capella,
    deneb,
    electra,
    fulu,
    gloas,

    pub fn atLeast(fork: Fork, other: Fork) bool {
        return @intFromEnum(fork) >= @intFromEnum(other);
    }
};
