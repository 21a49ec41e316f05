//! Deflate's canonical Huffman codes, read a whole symbol at a time. RFC 1951, section 3.2.2.

const std = @import("std");

pub const length_max = 15;

/// What a code stands for, packed so that a single load answers a look-up.
pub const Symbol = packed struct(u32) {
    /// Zero in a table's slots that no short code begins.
    code_length: u6 = 0,
    kind: enum(u2) { invalid, literal, range, end } = .invalid,
    /// How many bits follow the code, to be added to `value`.
    extra_bits: u8 = 0,
    value: u16 = 0,
};

/// A code for `alphabet`, in which codes of up to `table_bits` bits take one look-up. Longer ones
/// are rare by construction, and are found bit by bit.
pub fn Code(comptime alphabet: []const Symbol, comptime table_bits: u4) type {
    return struct {
        table: [1 << table_bits]Symbol,
        /// How many codes there are of each length.
        counts: [length_max + 1]u16,
        /// The symbols in the order of their codes.
        sorted: [alphabet.len]Symbol,

        const Self = @This();

        /// `lengths` has each symbol's code length, or 0 for a symbol that is not used.
        pub fn build(code: *Self, lengths: []const u4) error{InvalidCodeLengths}!void {
            code.counts = @splat(0);
            for (lengths) |length| code.counts[length] += 1;

            var next_code: [length_max + 1]u32 = @splat(0);
            var next_rank: [length_max + 1]u16 = @splat(0);
            for (1..length_max) |length| {
                next_code[length + 1] = (next_code[length] + code.counts[length]) << 1;
                next_rank[length + 1] = next_rank[length] + code.counts[length];
            }
            // As in zlib, only a code of one bit for at most one symbol may leave patterns unused.
            const patterns = next_code[length_max] + code.counts[length_max];
            const used = lengths.len - code.counts[0];
            const lone = used <= 1 and used == code.counts[1];
            if (patterns != 1 << length_max and !lone) return error.InvalidCodeLengths;

            code.table = @splat(.{});
            for (lengths, alphabet[0..lengths.len]) |length, meaning| {
                if (length == 0) continue;
                var symbol = meaning;
                symbol.code_length = length;
                code.sorted[next_rank[length]] = symbol;
                if (length <= table_bits) code.fill(@intCast(next_code[length]), symbol);
                next_rank[length] += 1;
                next_code[length] += 1;
            }
        }

        /// Codes are sent highest bit first, into a stream that is read lowest bit first.
        fn fill(code: *Self, pattern: u16, symbol: Symbol) void {
            var slot: usize = @bitReverse(pattern) >> @intCast(16 - symbol.code_length);
            while (slot < code.table.len) : (slot += @as(usize, 1) << symbol.code_length) {
                code.table[slot] = symbol;
            }
        }

        /// The symbol whose code is at the low end of `bits`.
        pub inline fn find(code: *const Self, bits: u64) Symbol {
            const symbol = code.table[bits % code.table.len];
            return if (symbol.code_length != 0) symbol else code.findLong(bits);
        }

        fn findLong(code: *const Self, bits: u64) Symbol {
            @branchHint(.unlikely);
            var rank: usize = 0;
            var offset: usize = 0;
            for (code.counts[1..], 0..) |count, index| {
                offset = 2 * offset + (bits >> @intCast(index)) % 2;
                if (offset < count) return code.sorted[rank + offset];
                rank += count;
                offset -= count;
            }
            return .{};
        }
    };
}

const letters: [8]Symbol = letters: {
    var symbols: [8]Symbol = undefined;
    for (&symbols, "ABCDEFGH") |*symbol, letter| symbol.* = .{ .kind = .literal, .value = letter };
    break :letters symbols;
};

test "huffman: the example of RFC 1951, through the table and past it" {
    var code: Code(&letters, 3) = undefined;
    try code.build(&.{ 3, 3, 3, 3, 3, 2, 4, 4 });
    const codes = [_][]const u8{ "010", "011", "100", "101", "110", "00", "1110", "1111" };
    for (codes, "ABCDEFGH") |digits, letter| {
        var bits: u64 = 0;
        for (digits, 0..) |digit, index| bits |= @as(u64, digit - '0') << @intCast(index);
        try std.testing.expectEqual(letter, code.find(bits).value);
        try std.testing.expectEqual(digits.len, code.find(bits).code_length);
    }
}

test "huffman: too many codes, too few, and a lone one" {
    var code: Code(&letters, 3) = undefined;
    try std.testing.expectError(error.InvalidCodeLengths, code.build(&.{ 1, 1, 1 }));
    try std.testing.expectError(error.InvalidCodeLengths, code.build(&.{ 1, 2 }));
    try code.build(&.{ 0, 1 });
    try std.testing.expectEqual('B', code.find(0).value);
    try std.testing.expectEqual(.invalid, code.find(1).kind);
}
