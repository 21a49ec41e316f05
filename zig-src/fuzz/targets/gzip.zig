//! Gzip. What is accepted must be what the standard library makes of it. That decoder sees nothing
//! else, because it can abort on a cut stream.

const std = @import("std");
const flate = std.compress.flate;
const gzip = @import("../../formats/gzip.zig");
const inflate = @import("../../formats/inflate.zig");
const outputs = @import("../../formats/output.zig");
const Dice = @import("../dice.zig");
const Target = @import("../target.zig");

const size_max = 1 << 17;
const header = "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03";
/// With an extra field, a name and a comment.
const long_header = "\x1f\x8b\x08\x1c\x00\x00\x00\x00\x00\x03\x02\x00ab" ++ "name\x00note\x00";

pub fn generate(dice: Dice) ![]const u8 {
    const first = try member(dice, header);
    if (!dice.oneIn(4)) return first;
    return dice.join(&.{ first, try member(dice, long_header), ("\x00" ** 3)[0..dice.below(4)] });
}

fn member(dice: Dice, head: []const u8) ![]const u8 {
    const plain = try dice.bytes(dice.size(if (dice.oneIn(16)) 50_000 else 3000));
    // Skewed bytes get codes of every length, and repeats get matches at every distance.
    const spread = 1 + dice.size(254);
    var distance: usize = 0;
    for (plain, 0..) |*byte, index| {
        if (dice.oneIn(24)) distance = if (dice.oneIn(2)) 0 else dice.size(index);
        byte.* = if (distance > 0) plain[index - distance] else @intCast(dice.size(spread));
    }
    var output: std.Io.Writer.Allocating = try .initCapacity(dice.arena, 64);
    const window = try dice.arena.alloc(u8, flate.max_window_len);
    var compress: flate.Compress = try .init(&output.writer, window, .raw, .default);
    const split = dice.below(plain.len);
    try compress.writer.writeAll(plain[0..split]);
    if (dice.oneIn(2)) try compress.writer.flush();
    try compress.writer.writeAll(plain[split..]);
    try compress.finish();
    return dice.join(&.{ head, output.written(), &trailer(plain) });
}

/// Mostly mends the checksum, which would otherwise hide what a changed stream decodes to.
pub fn mutate(dice: Dice, input: []const u8) ![]const u8 {
    const mutant = try dice.damage(input);
    if (mutant.len < header.len or dice.oneIn(4)) return mutant;
    const room = struct {
        var bytes: [size_max]u8 = undefined;
    };
    var output = outputs.writing(&room.bytes);
    var end: usize = header.len;
    inflate.inflate(mutant, &end, &output) catch return mutant;
    return dice.join(&.{ mutant[0..end], &trailer(room.bytes[0..output.size]) });
}

fn trailer(plain: []const u8) [8]u8 {
    return std.mem.toBytes([2]u32{ std.hash.Crc32.hash(plain), @intCast(plain.len) });
}

pub fn check(run: Target.Run, input: []const u8) !Target.Verdict {
    const buffer = gzip.decode(run.gpa, input, size_max) catch |cause| return Target.refusal(cause);
    defer buffer.release();
    var reader: std.Io.Reader = .fixed(input);
    var expected: std.Io.Writer.Allocating = .init(run.dice.arena);
    const window = try run.dice.arena.alloc(u8, flate.max_window_len);
    while (!std.mem.allEqual(u8, reader.buffered(), 0)) {
        var decompress: flate.Decompress = .init(&reader, .gzip, window);
        _ = decompress.reader.streamRemaining(&expected.writer) catch |cause| {
            return decompress.err orelse cause;
        };
    }
    try Target.expectBytes(expected.written(), buffer.bytes);
    return .accepted;
}
