//! SHA-256 on a CPU's own SHA instructions. Each waits for the one before it, so a few messages
//! advance in turn. `Instructions` supplies what differs between CPUs: the order of the state in
//! its two registers (`pack`, `unpack`), `fourRounds` and `nextWords`.

const standard = @import("standard.zig");
const Block = standard.Block;
const State = standard.State;

pub const Words = @Vector(4, u32);
pub const Registers = [2]Words;

pub fn Interleaved(comptime Instructions: type) type {
    return struct {
        pub inline fn group(
            comptime message: standard.Message,
            comptime width: usize,
            output: *[width]standard.Digest,
            input: *const [width]Block,
        ) void {
            const initial = Instructions.pack(@bitCast(standard.initial_state));
            var states: [width]Registers = @splat(initial);
            compressMessage(width, &states, input);
            if (message == .pair) compressPadding(width, &states);

            inline for (output, states) |*digest, state| {
                inline for (Instructions.unpack(state), 0..) |half, i| {
                    digest[16 * i ..][0..16].* = @bitCast(standard.bigEndian(half));
                }
            }
        }

        pub fn absorb(state: *State, input: [*]const Block, count: usize) callconv(.c) void {
            var states: [1]Registers = .{Instructions.pack(@bitCast(state.*))};
            for (0..count) |i| compressMessage(1, &states, input[i..][0..1]);
            state.* = @bitCast(Instructions.unpack(states[0]));
        }

        inline fn compressMessage(
            comptime width: usize,
            states: *[width]Registers,
            input: *const [width]Block,
        ) void {
            const before = states.*;
            var words: [width][16]Words = undefined;
            inline for (0..16) |t| inline for (states, &words, input) |*state, *w, *block| {
                w[t] = if (t < 4)
                    standard.bigEndian(@as(Words, @bitCast(block[16 * t ..][0..16].*)))
                else
                    Instructions.nextWords(w[t - 4 ..][0..4].*);
                const constants: Words = standard.round_constants[4 * t ..][0..4].*;
                state.* = Instructions.fourRounds(state.*, w[t] +% constants);
            };
            add(states, before);
        }

        inline fn compressPadding(comptime width: usize, states: *[width]Registers) void {
            const before = states.*;
            inline for (0..16) |t| inline for (states) |*state| {
                const scheduled: Words = standard.padding_schedule[4 * t ..][0..4].*;
                state.* = Instructions.fourRounds(state.*, scheduled);
            };
            add(states, before);
        }

        inline fn add(states: anytype, terms: @TypeOf(states.*)) void {
            inline for (states, terms) |*state, term| {
                state.* = .{ state[0] +% term[0], state[1] +% term[1] };
            }
        }
    };
}
