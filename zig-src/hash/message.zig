//! Messages of other sizes than a pair's 64 bytes: their padding, and their way through a kernel.

const std = @import("std");
const assert = std.debug.assert;
const Kernel = @import("kernel.zig");
const standard = @import("kernels/standard.zig");
const Block = standard.Block;
const Digest = standard.Digest;

/// What a block has room for beside the end marker and the length.
const single_block_size_max = @sizeOf(Block) - 1 - @sizeOf(u64);

pub fn digest(kernel: *const Kernel, bytes: []const u8) Digest {
    var state = standard.initial_state;
    const whole_count = bytes.len / @sizeOf(Block);
    if (whole_count > 0) kernel.narrow.absorb(&state, @ptrCast(bytes.ptr), whole_count);

    const rest = bytes[whole_count * @sizeOf(Block) ..];
    var buffer: [2]Block = @splat(@splat(0));
    const last = buffer[0..if (rest.len <= single_block_size_max) 1 else 2];
    @memcpy(std.mem.asBytes(&buffer)[0..rest.len], rest);
    pad(last, bytes.len);
    kernel.narrow.absorb(&state, last.ptr, last.len);

    for (&state) |*word| word.* = standard.bigEndian(word.*);
    return @bitCast(state);
}

pub fn counted(
    kernel: *const Kernel,
    output: []Digest,
    prefix: []const u8,
    comptime Counter: type,
    first: Counter,
) void {
    const counter_size = @divExact(@bitSizeOf(Counter), 8);
    assert(prefix.len + counter_size <= single_block_size_max);
    var template: Block = @splat(0);
    @memcpy(template[0..prefix.len], prefix);
    pad(@ptrCast(&template), prefix.len + counter_size);

    var blocks: [48]Block align(64) = undefined;
    @memset(blocks[0..@min(blocks.len, output.len)], template);
    var done: usize = 0;
    while (done < output.len) : (done += blocks.len) {
        const count = @min(blocks.len, output.len - done);
        for (blocks[0..count], done..) |*block, i| {
            const counter = first + @as(Counter, @intCast(i));
            std.mem.writeInt(Counter, block[prefix.len..][0..counter_size], counter, .little);
        }
        kernel.batch(.padded, output[done..][0..count], blocks[0..count]);
    }
}

/// Ends a message of `size` bytes, whose last bytes lie in `last` with zeros after them.
fn pad(last: []Block, size: u64) void {
    last[0][@intCast(size % @sizeOf(Block))] = 0x80;
    std.mem.writeInt(u64, last[last.len - 1][single_block_size_max + 1 ..], 8 * size, .big);
}
