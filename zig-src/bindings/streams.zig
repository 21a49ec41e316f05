//! JSON and SSZ, a chunk to a call. JavaScript owns the buffer and the position, so nothing here
//! outlives a call. Each `write` returns the size written, and leaves `position` zero at the end.

const committee_json = @import("../beacon/committee_json.zig");
const registry_json = @import("../beacon/registry_json.zig");
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const ssz = @import("../ssz/ssz.zig");
const Position = ssz.json.Position;
const Writer = ssz.json.Writer;
const View = @import("state.zig");

pub const properties = .{
    makeNapiPropertyDescriptor(@This(), .function, "writeJson"),
    makeNapiPropertyDescriptor(@This(), .function, "checkRegistryJson"),
    makeNapiPropertyDescriptor(@This(), .function, "writeRegistryJson"),
    makeNapiPropertyDescriptor(@This(), .function, "resolveCommitteesEpoch"),
    makeNapiPropertyDescriptor(@This(), .function, "writeCommitteesJson"),
    makeNapiPropertyDescriptor(@This(), .function, "readSszRange"),
};

pub fn writeJson(view: *const View, path: napi.String, position: *Position, output: []u8) !usize {
    const location = try ssz.locate(&view.state.record, path.bytes);
    var writer = try begin(position, output);
    return end(&writer, position, ssz.json.writeLocation(&writer, location));
}

pub fn checkRegistryJson(view: *const View, form: registry_json.Form, indices: ?[]const u32) !void {
    var listing: registry_json.Listing = try .init(&view.state, form, indices);
    try listing.check();
}

pub fn writeRegistryJson(
    view: *const View,
    form: registry_json.Form,
    indices: ?[]const u32,
    position: *Position,
    output: []u8,
) !usize {
    var listing: registry_json.Listing = try .init(&view.state, form, indices);
    var writer = try begin(position, output);
    return end(&writer, position, listing.writeAll(&writer));
}

pub fn resolveCommitteesEpoch(view: *const View, filter: committee_json.Filter) !u64 {
    return filter.resolve(&view.state);
}

pub fn writeCommitteesJson(
    view: *View,
    filter: committee_json.Filter,
    position: *Position,
    output: []u8,
) !usize {
    var writer = try begin(position, output);
    return end(&writer, position, committee_json.write(&writer, &view.state, filter));
}

/// Fills `output` with the state's bytes from `start` on.
pub fn readSszRange(view: *const View, start: u32, output: []u8) !void {
    const size = view.state.record.size();
    if (start + output.len > size) {
        const message = "the state has {d} bytes, but the range ends at {d}.";
        return napi.fail(error.InvalidRange, message, .{ size, start + output.len });
    }
    view.state.record.serializeRange(start, output);
}

fn begin(position: *const Position, output: []u8) error{OutputTooSmall}!Writer {
    if (output.len >= Writer.buffer_size_min) return .init(output, position.*);
    const message = "JSON is written to at least {d} bytes, but got {d}.";
    return napi.fail(error.OutputTooSmall, message, .{ Writer.buffer_size_min, output.len });
}

fn end(writer: *const Writer, position: *Position, outcome: anyerror!void) !usize {
    outcome catch |failure| if (failure != error.Full) return failure;
    position.* = writer.position;
    return writer.size;
}
