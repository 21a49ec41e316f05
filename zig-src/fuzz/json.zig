//! Holds a resumable JSON document to the standard library's parser.

const std = @import("std");
const json = @import("../ssz/ssz.zig").json;
const Target = @import("target.zig");

/// Calls `write(writer, arguments...)` on small buffers until it is done or refused.
pub fn check(run: Target.Run, comptime write: anytype, arguments: anytype) !void {
    const size = json.Writer.buffer_size_min + run.dice.size(1 << 14);
    const buffer = try run.gpa.alloc(u8, size);
    defer run.gpa.free(buffer);
    var text: std.ArrayList(u8) = .empty;
    var position: json.Position = @splat(0);
    while (true) {
        var writer: json.Writer = .init(buffer, position);
        const outcome: anyerror!void = @call(.auto, write, .{&writer} ++ arguments);
        try text.appendSlice(run.dice.arena, buffer[0..writer.size]);
        position = writer.position;
        if (outcome) break else |cause| if (cause != error.Full) {
            _ = try Target.refusal(cause);
            return;
        }
    }
    try Target.expect(try std.json.validate(run.dice.arena, text.items));
}
