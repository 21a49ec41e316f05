//! A state's lists as JSON or as lines, and its SSZ, a chunk to a call.

const committee_json = @import("../beacon/committee_json.zig");
const registry_json = @import("../beacon/registry_json.zig");
const registry_lines = @import("../beacon/registry_lines.zig");
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const ssz = @import("../ssz/ssz.zig");
const Position = ssz.json.Position;
const begin = @import("chunked.zig").begin;
const end = @import("chunked.zig").end;
const View = @import("state.zig");

pub const properties = .{
    makeNapiPropertyDescriptor(@This(), .function, "checkRegistryJson"),
    makeNapiPropertyDescriptor(@This(), .function, "writeRegistryJson"),
    makeNapiPropertyDescriptor(@This(), .function, "writeRegistryLines"),
    makeNapiPropertyDescriptor(@This(), .function, "resolveCommitteesEpoch"),
    makeNapiPropertyDescriptor(@This(), .function, "writeCommitteesJson"),
    makeNapiPropertyDescriptor(@This(), .function, "readSszRange"),
};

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

pub fn writeRegistryLines(
    view: *const View,
    format: registry_lines.Format,
    indices: ?[]const u32,
    position: *Position,
    output: []u8,
) !usize {
    var listing: registry_json.Listing = try .init(&view.state, .validators, indices);
    var writer = try begin(position, output);
    return end(&writer, position, registry_lines.write(&writer, &listing, format));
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
