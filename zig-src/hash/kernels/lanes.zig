//! SHA-256 of many messages at once with ordinary vector instructions: a vector holds the same
//! word of a message in each lane. Several such vectors, the streams, advance in turn, which keeps
//! the CPU busy while a round waits for the one before it.

const standard = @import("standard.zig");

pub fn Lanes(comptime lane_count: usize) type {
    return struct {
        const Word = @Vector(lane_count, u32);

        pub inline fn group(
            comptime message: standard.Message,
            comptime width: usize,
            output: *[width]standard.Digest,
            input: *const [width]standard.Block,
        ) void {
            const stream_count = @divExact(width, lane_count);
            var words: [stream_count][64]Word = undefined;
            for (&words, 0..) |*stream, i| load(stream[0..16], input[i * lane_count ..].ptr);

            var initial: [8]Word = undefined;
            inline for (&initial, standard.initial_state) |*word, value| word.* = @splat(value);
            var states: [stream_count][8]Word = @splat(initial);
            compressMessage(stream_count, &states, &words);
            if (message == .pair) compressPadding(stream_count, &states);

            inline for (states, 0..) |state, i| store(output[i * lane_count ..].ptr, state);
        }

        // Four rounds replace the whole state, so the loop needs no moves. Unrolling further
        // overflows the CPU's cache of decoded instructions, which costs a quarter of the speed.
        inline fn compressMessage(
            comptime count: usize,
            states: *[count][8]Word,
            words: *[count][64]Word,
        ) void {
            const before = states.*;
            inline for (.{ .{ 0, 12, true }, .{ 12, 16, false } }) |phase| {
                const first, const end, const extend = phase;
                for (first..end) |quartet| {
                    inline for (0..4) |step| inline for (states, words) |*state, *stream| {
                        const t = 4 * quartet + step;
                        const w = stream[t..].ptr;
                        const constant: Word = @splat(standard.round_constants[t]);
                        standard.round(Word, state, w[0] +% constant);
                        if (extend) w[16] = standard.nextWord(w[0], w[1], w[9], w[14]);
                    };
                }
            }
            add(states, before);
        }

        inline fn compressPadding(comptime count: usize, states: *[count][8]Word) void {
            const before = states.*;
            for (0..16) |quartet| {
                inline for (0..4) |step| inline for (states) |*state| {
                    const scheduled = standard.padding_schedule[4 * quartet + step];
                    standard.round(Word, state, @splat(scheduled));
                };
            }
            add(states, before);
        }

        inline fn add(states: anytype, terms: @TypeOf(states.*)) void {
            inline for (states, terms) |*state, term| {
                inline for (state, term) |*word, addend| word.* +%= addend;
            }
        }

        noinline fn load(words: *[16]Word, blocks: [*]const standard.Block) void {
            @setEvalBranchQuota(10_000);
            inline for (0..16 / lane_count) |tile| {
                var rows: [lane_count]Word = undefined;
                inline for (&rows, blocks) |*row, *block| {
                    const bytes = block[tile * @sizeOf(Word) ..][0..@sizeOf(Word)];
                    row.* = standard.bigEndian(@as(*align(1) const Word, @ptrCast(bytes)).*);
                }
                words[tile * lane_count ..][0..lane_count].* = transpose(lane_count, rows);
            }
        }

        inline fn store(digests: [*]standard.Digest, state: [8]Word) void {
            const side: usize = @min(lane_count, 8);
            const size = side * @sizeOf(u32);
            inline for (0..8 / side) |tile| {
                inline for (transpose(side, state[tile * side ..][0..side].*), 0..) |row, i| {
                    const parts: [lane_count / side][size]u8 = @bitCast(standard.bigEndian(row));
                    inline for (parts, 0..) |part, square| {
                        digests[square * side + i][tile * size ..][0..size].* = part;
                    }
                }
            }
        }

        /// Transposes each square of `side` lanes. A step exchanges one bit of the row's number
        /// with the same bit of the lane's.
        inline fn transpose(comptime side: usize, matrix: [side]Word) [side]Word {
            var rows = matrix;
            comptime var bit = 1;
            inline while (bit < side) : (bit *= 2) {
                inline for (0..side) |i| if (i & bit == 0) {
                    const upper, const lower = .{ rows[i], rows[i + bit] };
                    rows[i] = @shuffle(u32, upper, lower, exchangeMask(bit, 0));
                    rows[i + bit] = @shuffle(u32, upper, lower, exchangeMask(bit, bit));
                };
            }
            return rows;
        }

        fn exchangeMask(bit: usize, row_bit: usize) [lane_count]i32 {
            var mask: [lane_count]i32 = undefined;
            for (&mask, 0..) |*source, lane| {
                const index: i32 = @intCast((lane & ~bit) | row_bit);
                source.* = if (lane & bit == 0) index else ~index;
            }
            return mask;
        }
    };
}
