//! The kernel for the SHA2 extension of ARMv8.

const linkage = @import("linkage.zig");
const interleaved = @import("interleaved.zig");
const Registers = interleaved.Registers;
const Words = interleaved.Words;

comptime {
    const Kernel = interleaved.Interleaved(@This());
    linkage.exportBatches("armv8", &.{ 4, 2, 1 }, Kernel.group);
    linkage.exportAbsorb("armv8", Kernel.absorb);
}

/// The instructions take the state in the standard's order.
pub inline fn pack(state: Registers) Registers {
    return state;
}

pub const unpack = pack;

pub inline fn fourRounds(state: Registers, scheduled: Words) Registers {
    return .{
        instruction("sha256h", state[0], state[1], scheduled),
        instruction("sha256h2", state[1], state[0], scheduled),
    };
}

pub inline fn nextWords(last: [4]Words) Words {
    const partial = asm ("sha256su0.4s %[result], %[second]"
        : [result] "=w" (-> Words),
        : [first] "0" (last[0]),
          [second] "w" (last[1]),
    );
    return instruction("sha256su1", partial, last[2], last[3]);
}

inline fn instruction(comptime name: []const u8, first: Words, second: Words, third: Words) Words {
    return asm (name ++ ".4s %[result], %[second], %[third]"
        : [result] "=w" (-> Words),
        : [first] "0" (first),
          [second] "w" (second),
          [third] "w" (third),
    );
}
