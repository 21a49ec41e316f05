//! The boundary with Node. A binding is a plain Zig function; its signature says the rest.
//!
//!     const View = @This();                        // A file or struct with a `class_name` is a
//!     pub const class_name = "View";               // class; any other only holds functions.
//!     state: State,                                // It is moved to the heap: no self-pointers.
//!     pub fn deinit(view: *View) void              // Optional: after close() or collection.
//!     pub fn nativeSize(view: *const View) usize   // Optional and cheap: V8 is told of changes.
//!
//!     pub fn getBalance(view: *const View, index: u64) !u64 { ... }
//!     pub fn open(path: napi.String) napi.Promise(Open) { return .{ .job = .{ .path = path } }; }
//!     const Open = struct {
//!         path: napi.String,
//!         pub fn run(job: *Open) !View { ... }     // On another thread; `deinit` is optional.
//!     };
//!
//!     pub const properties = .{
//!         makeNapiPropertyDescriptor(@This(), .method, "getBalance"),
//!         makeNapiPropertyDescriptor(@This(), .function, "open"),
//!     };
//!
//! Then list the file in `addon.zig`. The kinds are `.getter`, `.method`, `.bound_method` (for the
//! hottest calls), `.function` (static in a class) and `.constructor`. Every class also gets
//! `close()`, `closed` and `Symbol.dispose`.
//!
//! | Zig                           | as a parameter                 | as a result                |
//! |-------------------------------|--------------------------------|----------------------------|
//! | `bool`, `f64`                 | boolean, number                | the same                   |
//! | integers to 64 bits           | exact number, or bigint        | number; throws if inexact  |
//! | wider ones                    | exact number, or bigint        | bigint                     |
//! | enum                          | its tag's name                 | the same                   |
//! | `?T`                          | also undefined or null         | also null                  |
//! | `String`                      | string, as UTF-8               | string                     |
//! | `[]const u8`, `u32`, `f64`... | typed array, borrowed          | typed array, a copy        |
//! | `[]u8`, `[]f64`...            | the same, to write into        | the same                   |
//! | `[32]u8`, `*const [32]u8`     | the same, of that length       | the same                   |
//! | other slices and arrays       | Array                          | Array                      |
//! | `Owned(u8)`, `Owned(u32)`...  |                                | typed array, with no copy  |
//! | struct                        | object; defaults fill its gaps | object; keys in camelCase  |
//! | tagged union                  |                                | its active field           |
//! | `*Class`, `*const Class`      | an open instance               |                            |
//! | `Class`                       |                                | a new instance             |
//! | `Promise(Job)`                |                                | promise of `job.run()`     |
//! | `Value`                       | anything                       | the same                   |
//! | `std.mem.Allocator`           | no argument: the call's arena  |                            |
//! | `Env`                         | no argument                    |                            |
//!
//! Arguments and the arena last until the result is converted, so a result may point into them.
//! When the result is a promise, they last until it settles: strings and typed arrays are then
//! copies, handles stay alive through `close()`, and a job may simply keep them all. A job runs
//! beside later calls on the same handle, so what both change needs a lock. Bad arguments throw at
//! once, also where the result is a promise. Two borrowed arrays may overlap.
//!
//! An error becomes a `CressetError` whose code is the error's name in snake_case, and whose
//! message is the one given to `fail`.

pub const makeNapiPropertyDescriptor = @import("descriptor.zig").makeNapiPropertyDescriptor;
pub const fail = @import("../system/diagnostic.zig").fail;

pub const Descriptor = @import("descriptor.zig").Descriptor;
pub const Env = @import("env.zig").Env;
pub const Owned = @import("types.zig").Owned;
pub const Promise = @import("types.zig").Promise;
pub const String = @import("types.zig").String;
pub const Value = c.Value;

pub const c = @import("c.zig");
pub const declare = @import("declaration.zig").file;
pub const register = @import("module.zig").register;
