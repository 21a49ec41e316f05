//! Simple Serialize: types as data, validation, Merkle trees and proofs.
//! https://github.com/ethereum/consensus-specs/blob/master/ssz/simple-serialize.md
//!
//! A `Value` is a type over plain bytes, and hashes from scratch; a `Memo` keeps its hashes. A
//! `Record` is a container whose fields are `Column`s: immutable, counted, split into pages, with
//! the top of each tree cached.

pub const types = @import("types.zig");
pub const Type = types.Type;
pub const Value = @import("value.zig").Value;
pub const validate = @import("validate.zig").validate;
pub const describe = @import("describe.zig").describe;
pub const Column = @import("column.zig").Column;
pub const Record = @import("record.zig").Record;
pub const Memo = @import("memo.zig").Memo;
pub const Source = @import("source.zig").Source;
pub const Editor = @import("editor.zig").Editor;
pub const Location = @import("path.zig").Location;
pub const locate = @import("path.zig").locate;
pub const locateIn = @import("path.zig").locateIn;
pub const sameName = @import("path.zig").sameName;
pub const checkIndex = @import("path.zig").checkIndex;
pub const compare = @import("compare.zig");
pub const json = @import("json.zig");
pub const proof = @import("proof.zig");
pub const multiproof = @import("multiproof.zig");
pub const descriptor = @import("descriptor.zig");

test {
    @import("std").testing.refAllDecls(@This());
    _ = @import("tree_test.zig");
    _ = @import("editor_test.zig");
}
