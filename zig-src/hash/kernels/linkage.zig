//! The symbols by which a kernel's object and the rest of the program meet. Both sides take names
//! and types from here, so that they cannot disagree.

const standard = @import("standard.zig");
const Block = standard.Block;
const Digest = standard.Digest;
const State = standard.State;

/// Hashes `count` independent messages. `output` may start where `input` does.
pub const Batch = fn (output: [*]Digest, input: [*]const Block, count: usize) callconv(.c) void;

/// Absorbs `count` consecutive blocks of one message.
pub const Absorb = fn (state: *State, input: [*]const Block, count: usize) callconv(.c) void;

pub const Batches = struct { pair: *const Batch, padded: *const Batch };

/// `group(message, width, output, input)` hashes `width` messages. A batch is cut into groups of
/// `widths`, widest first; the last of those must divide every count that is passed.
pub fn exportBatches(
    comptime name: []const u8,
    comptime widths: []const usize,
    comptime group: anytype,
) void {
    for ([_]standard.Message{ .pair, .padded }) |message| {
        const batch: Batch = struct {
            fn batch(output: [*]Digest, input: [*]const Block, count: usize) callconv(.c) void {
                @setEvalBranchQuota(100_000);
                var done: usize = 0;
                inline for (widths, 1..) |width, next| {
                    const halves = if (next < widths.len) 2 * widths[next] else 0;
                    while (count - done >= width) : (done += width) {
                        // Two even groups are quicker than a wide one and a narrow one.
                        if (halves > width and count - done == halves) break;
                        group(message, width, output[done..][0..width], input[done..][0..width]);
                    }
                }
            }
        }.batch;
        @export(&batch, .{ .name = symbol(name, @tagName(message)), .visibility = .hidden });
    }
}

pub fn exportAbsorb(comptime name: []const u8, comptime absorb: Absorb) void {
    @export(&absorb, .{ .name = symbol(name, "absorb"), .visibility = .hidden });
}

pub fn importBatches(comptime name: []const u8) Batches {
    return .{
        .pair = @extern(*const Batch, .{ .name = symbol(name, "pair") }),
        .padded = @extern(*const Batch, .{ .name = symbol(name, "padded") }),
    };
}

pub fn importAbsorb(comptime name: []const u8) *const Absorb {
    return @extern(*const Absorb, .{ .name = symbol(name, "absorb") });
}

fn symbol(comptime name: []const u8, comptime routine: []const u8) []const u8 {
    return "cresset_sha256_" ++ name ++ "_" ++ routine;
}
