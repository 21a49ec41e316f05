//! JSON a chunk to a call. JavaScript owns the buffer and the position, so nothing outlives a call.

const napi = @import("../napi/napi.zig");
const Position = @import("../ssz/ssz.zig").json.Position;
const Writer = @import("../ssz/ssz.zig").json.Writer;

pub fn begin(position: *const Position, output: []u8) error{OutputTooSmall}!Writer {
    if (output.len >= Writer.buffer_size_min) return .init(output, position.*);
    const message = "JSON is written to at least {d} bytes, but got {d}.";
    return napi.fail(error.OutputTooSmall, message, .{ Writer.buffer_size_min, output.len });
}

/// Returns the size written, and leaves `position` zero after the last chunk.
pub fn end(writer: *const Writer, position: *Position, outcome: anyerror!void) !usize {
    outcome catch |failure| if (failure != error.Full) return failure;
    position.* = writer.position;
    return writer.size;
}
