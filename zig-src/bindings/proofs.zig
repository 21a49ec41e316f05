//! A state's tree.

const PathKeys = @import("../beacon/path_keys.zig").PathKeys;
const napi = @import("../napi/napi.zig");
const makeNapiPropertyDescriptor = napi.makeNapiPropertyDescriptor;
const ssz = @import("../ssz/ssz.zig");
const View = @import("state.zig");

pub const properties = .{
    makeNapiPropertyDescriptor(tree, .function, "writeJson"),
    makeNapiPropertyDescriptor(tree, .function, "nodeRoot"),
    makeNapiPropertyDescriptor(tree, .function, "proveMulti"),
    makeNapiPropertyDescriptor(tree, .function, "proveMultiAsync"),
    makeNapiPropertyDescriptor(tree, .function, "createMultiProof"),
    makeNapiPropertyDescriptor(tree, .function, "createMultiProofAsync"),
};

pub const tree = @import("tree.zig").Tree(View, struct {
    pub const subject = "the state";

    pub fn source(view: *const View) ssz.Source {
        return .of(&view.state.record);
    }

    pub fn keys(view: *const View) PathKeys {
        return .{ .state = &view.state };
    }

    pub fn hashed(view: *View) error{}!ssz.Source {
        _ = view.hashTreeRoot();
        return source(view);
    }
});
