//! The kernel for x86's SHA extensions. It keeps to SSE encodings: the SHA instructions have no
//! other, and some CPUs that have them lack AVX.

const linkage = @import("linkage.zig");
const interleaved = @import("interleaved.zig");
const Registers = interleaved.Registers;
const Words = interleaved.Words;

comptime {
    const Kernel = interleaved.Interleaved(@This());
    linkage.exportBatches("sha_ni", &.{ 2, 1 }, Kernel.group);
    linkage.exportAbsorb("sha_ni", Kernel.absorb);
}

/// From ABCD and EFGH to FEBA and HGDC, lowest lane first.
pub inline fn pack(state: Registers) Registers {
    return .{
        @shuffle(u32, state[0], state[1], [4]i32{ -2, -1, 1, 0 }),
        @shuffle(u32, state[0], state[1], [4]i32{ -4, -3, 3, 2 }),
    };
}

pub inline fn unpack(state: Registers) Registers {
    return .{
        @shuffle(u32, state[0], state[1], [4]i32{ 3, 2, -4, -3 }),
        @shuffle(u32, state[0], state[1], [4]i32{ 1, 0, -2, -1 }),
    };
}

pub inline fn fourRounds(state: Registers, scheduled: Words) Registers {
    const middle = twoRounds(state[0], state[1], scheduled);
    const upper = @shuffle(u32, scheduled, undefined, [4]i32{ 2, 3, 2, 3 });
    return .{ twoRounds(middle, state[0], upper), middle };
}

inline fn twoRounds(feba: Words, hgdc: Words, scheduled: Words) Words {
    return asm ("sha256rnds2 %[feba], %[result]"
        : [result] "=x" (-> Words),
        : [hgdc] "0" (hgdc),
          [feba] "x" (feba),
          [scheduled] "{xmm0}" (scheduled),
    );
}

pub inline fn nextWords(last: [4]Words) Words {
    const partial = asm ("sha256msg1 %[second], %[result]"
        : [result] "=x" (-> Words),
        : [first] "0" (last[0]),
          [second] "x" (last[1]),
    );
    const seven_back = @shuffle(u32, last[2], last[3], [4]i32{ 1, 2, 3, -1 });
    return asm ("sha256msg2 %[fourth], %[result]"
        : [result] "=x" (-> Words),
        : [sum] "0" (partial +% seven_back),
          [fourth] "x" (last[3]),
    );
}
