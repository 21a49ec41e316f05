//! Decodes deflate from a slice into one output that is also its window. RFC 1951.
//!
//! `std.compress.flate` in Zig 0.16 panics on some streams that are cut short, which would abort
//! Node, and it cannot measure a stream without producing it.

const std = @import("std");
const huffman = @import("huffman.zig");
const outputs = @import("output.zig");
const Symbol = huffman.Symbol;

pub const Fault = outputs.Error ||
    error{ InputEnded, InvalidBlockType, InvalidStoredLength, InvalidCodeLengths, InvalidSymbol };

/// Decodes the stream at `position`, and moves `position` past it, or to where it went wrong.
pub fn inflate(input: []const u8, position: *usize, output: anytype) Fault!void {
    var bits: Bits = .{ .input = input, .loaded = position.* };
    const result = inflateBlocks(&bits, output);
    position.* = @min(bits.position(), input.len);
    // Whatever came of the zeros past the end, the cause is that the input ended.
    return if (bits.position() > input.len) error.InputEnded else result;
}

pub fn describe(fault: Fault) []const u8 {
    return switch (fault) {
        error.InputEnded, error.OutputFull => "a block goes on past its end",
        error.ReferenceBeforeStart => "a back-reference points before the first byte",
        error.InvalidBlockType => "a block is of no known type",
        error.InvalidStoredLength => "a stored block's length disagrees with its complement",
        error.InvalidCodeLengths => "a block's code lengths describe no Huffman code",
        error.InvalidSymbol => "a block uses a code that stands for nothing",
    };
}

fn inflateBlocks(bits: *Bits, output: anytype) Fault!void {
    var codes: Codes = undefined;
    while (true) {
        const last = try bits.read(1) == 1;
        switch (try bits.read(2)) {
            0 => try copyStored(bits, output),
            1 => try decodeSymbols(bits, &fixed_codes, output),
            2 => {
                try readCodes(bits, &codes);
                try decodeSymbols(bits, &codes, output);
            },
            else => return error.InvalidBlockType,
        }
        if (last) return;
    }
}

fn copyStored(bits: *Bits, output: anytype) Fault!void {
    _ = bits.take(bits.count % 8);
    const length = try bits.read(16);
    if (length ^ try bits.read(16) != 0xffff) return error.InvalidStoredLength;

    const start = bits.position();
    if (start + length > bits.input.len) return error.InputEnded;
    try output.append(bits.input[start..], length);
    bits.* = .{ .input = bits.input, .loaded = start + length };
}

fn decodeSymbols(shared_bits: *Bits, codes: *const Codes, shared_output: anytype) Fault!void {
    // Copies stay in registers, where the originals would be read again after each byte stored.
    var bits = shared_bits.*;
    defer shared_bits.* = bits;
    var output = shared_output.*;
    defer shared_output.* = output;

    symbols: while (true) {
        try bits.refill();
        var symbol = bits.decode(&codes.literals);
        if (symbol.kind == .literal) {
            // One refill holds three codes of the greatest length.
            inline for (0..3) |turn| {
                try output.appendByte(@truncate(symbol.value));
                if (turn == 2) continue :symbols;
                symbol = bits.decode(&codes.literals);
                if (symbol.kind != .literal) break;
            }
            try bits.refill();
        }
        if (symbol.kind != .range) return if (symbol.kind != .end) error.InvalidSymbol;

        const length = bits.valueOf(symbol);
        const distance = bits.decode(&codes.distances);
        if (distance.kind != .range) return error.InvalidSymbol;
        try output.repeat(bits.valueOf(distance), length);
    }
}

const Codes = struct {
    literals: huffman.Code(&literal_alphabet, 11),
    distances: huffman.Code(&distance_alphabet, 9),
};

const end_of_block = 256;
const literal_count_max = 286;
const distance_count_max = 30;

/// Section 3.2.7: a block's two codes, whose lengths are themselves sent in a third.
fn readCodes(bits: *Bits, codes: *Codes) Fault!void {
    const literal_count = 257 + try bits.read(5);
    const distance_count = 1 + try bits.read(5);
    const sent_count = 4 + try bits.read(4);
    if (literal_count > literal_count_max) return error.InvalidCodeLengths;
    if (distance_count > distance_count_max) return error.InvalidCodeLengths;

    const order = [_]u8{ 16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15 };
    var sent: [order.len]u4 = @splat(0);
    for (order[0..sent_count]) |index| sent[index] = @intCast(try bits.read(3));
    var length_code: LengthCode = undefined;
    try length_code.build(&sent);

    var storage: [literal_count_max + distance_count_max]u4 = undefined;
    const lengths = storage[0 .. literal_count + distance_count];
    try readLengths(bits, &length_code, lengths);
    if (lengths[end_of_block] == 0) return error.InvalidCodeLengths;
    try codes.literals.build(lengths[0..literal_count]);
    try codes.distances.build(lengths[literal_count..]);
}

const LengthCode = huffman.Code(&length_alphabet, 7);

fn readLengths(bits: *Bits, code: *const LengthCode, lengths: []u4) Fault!void {
    var done: usize = 0;
    while (done < lengths.len) {
        try bits.refill();
        const symbol = bits.decode(code);
        if (symbol.kind == .invalid) return error.InvalidCodeLengths;
        const length: u4, const count = switch (symbol.value) {
            16 => if (done == 0) return error.InvalidCodeLengths else .{
                lengths[done - 1],
                3 + bits.take(2),
            },
            17 => .{ 0, 3 + bits.take(3) },
            18 => .{ 0, 11 + bits.take(7) },
            else => .{ @intCast(symbol.value), 1 },
        };
        if (count > lengths.len - done) return error.InvalidCodeLengths;
        @memset(lengths[done..][0..count], length);
        done += count;
    }
}

/// Reads bits lowest first. Zeros follow the input's end, so that only `refill` looks for it.
const Bits = struct {
    input: []const u8,
    /// The bytes moved into `word` so far, zeros past the end included.
    loaded: usize,
    word: u64 = 0,
    count: u6 = 0,

    /// Makes at least 56 bits ready: a length and a distance take 48 at most.
    inline fn refill(bits: *Bits) error{InputEnded}!void {
        const next = if (bits.loaded +% 8 <= bits.input.len) next: {
            @branchHint(.likely);
            break :next std.mem.readInt(u64, (bits.input.ptr + bits.loaded)[0..8], .little);
        } else next: {
            if (bits.position() > bits.input.len) return error.InputEnded;
            const rest = bits.input[@min(bits.loaded, bits.input.len)..];
            break :next std.mem.readVarInt(u64, rest, .little);
        };
        bits.word |= next << bits.count;
        bits.loaded +%= (63 - bits.count) / 8;
        bits.count |= 56;
    }

    inline fn take(bits: *Bits, count: u6) u16 {
        const value = bits.word & ((@as(u64, 1) << count) - 1);
        bits.word >>= count;
        bits.count -%= count;
        return @truncate(value);
    }

    fn read(bits: *Bits, count: u6) error{InputEnded}!u16 {
        try bits.refill();
        return bits.take(count);
    }

    inline fn decode(bits: *Bits, code: anytype) Symbol {
        const symbol = code.find(bits.word);
        _ = bits.take(symbol.code_length);
        return symbol;
    }

    inline fn valueOf(bits: *Bits, symbol: Symbol) u16 {
        return symbol.value + bits.take(@truncate(symbol.extra_bits));
    }

    /// The first byte of which no bit has been taken.
    inline fn position(bits: Bits) usize {
        return bits.loaded - bits.count / 8;
    }
};

/// Section 3.2.5: consecutive ranges from `first` on, which double in width every `group` symbols
/// once two groups have passed.
fn fillRanges(symbols: []Symbol, first: u16, group: usize) void {
    var value = first;
    for (symbols, 0..) |*symbol, index| {
        const extra_bits: u4 = @intCast(index / group -| 1);
        symbol.* = .{ .kind = .range, .value = value, .extra_bits = extra_bits };
        value += @as(u16, 1) << extra_bits;
    }
}

fn fillLiterals(symbols: []Symbol) void {
    for (symbols, 0..) |*symbol, value| symbol.* = .{ .kind = .literal, .value = @intCast(value) };
}

/// The fixed code also has two literals and two distances that stand for nothing.
const literal_alphabet = alphabet: {
    var symbols: [literal_count_max + 2]Symbol = @splat(.{});
    fillLiterals(symbols[0..end_of_block]);
    symbols[end_of_block] = .{ .kind = .end };
    fillRanges(symbols[257..285], 3, 4);
    symbols[285] = .{ .kind = .range, .value = 258 };
    break :alphabet symbols;
};

const distance_alphabet = alphabet: {
    var symbols: [distance_count_max + 2]Symbol = @splat(.{});
    fillRanges(symbols[0..distance_count_max], 1, 2);
    break :alphabet symbols;
};

const length_alphabet = alphabet: {
    var symbols: [19]Symbol = undefined;
    fillLiterals(&symbols);
    break :alphabet symbols;
};

/// Section 3.2.6.
const fixed_codes: Codes = codes: {
    @setEvalBranchQuota(20_000);
    var codes: Codes = undefined;
    const lengths = [_]u4{8} ** 144 ++ [_]u4{9} ** 112 ++ [_]u4{7} ** 24 ++ [_]u4{8} ** 8;
    codes.literals.build(&lengths) catch unreachable;
    codes.distances.build(&[_]u4{5} ** 32) catch unreachable;
    break :codes codes;
};

fn expectInflated(expected: Fault![]const u8, input: []const u8) !void {
    var memory: [300]u8 = undefined;
    var output = outputs.writing(&memory);
    var position: usize = 0;
    const result = inflate(input, &position, &output);
    const text = expected catch |fault| return std.testing.expectError(fault, result);
    try result;
    try std.testing.expectEqualStrings(text, memory[0..output.size]);
    try std.testing.expectEqual(input.len, position);
}

test "inflate: stored blocks, an empty fixed block, and a run as zlib writes it" {
    try expectInflated("abc", "\x00\x01\x00\xfe\xffa" ++ "\x01\x02\x00\xfd\xffbc");
    try expectInflated("", "\x03\x00");
    try expectInflated("a" ** 260, "\x4b\x4c\x1c\x05\x00");
}

test "inflate: each kind of bad block" {
    try expectInflated(error.InvalidBlockType, "\x07");
    try expectInflated(error.InvalidStoredLength, "\x01\x01\x00\xff\xffa");
    try expectInflated(error.InputEnded, "\x01\x02\x00\xfd\xffa");
    try expectInflated(error.ReferenceBeforeStart, "\x03\x02\x00");
    try expectInflated(error.InvalidSymbol, "\x1b\x03\x00");
    try expectInflated(error.InvalidSymbol, "\x4b\x04\x3e\x00");
    try expectInflated(error.InvalidCodeLengths, "\xf5\x00\x00\x00");
    try expectInflated(error.InvalidCodeLengths, "\x05\x00\x02\x24\x00");
}
