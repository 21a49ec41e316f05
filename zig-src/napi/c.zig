//! The part of Node-API version 8 that the addon calls: https://nodejs.org/api/n-api.html.
//! It is declared here because the ABI is frozen, and translating the headers would first compile
//! a C front end on every fresh clone.

pub const Env = *opaque {};
pub const Value = *opaque {};
pub const Reference = *opaque {};
pub const CallbackInfo = *opaque {};
pub const Deferred = *opaque {};
pub const AsyncWork = *opaque {};

pub const Callback = *const fn (Env, CallbackInfo) callconv(.c) ?Value;
pub const Finalize = *const fn (Env, data: ?*anyopaque, hint: ?*anyopaque) callconv(.c) void;

pub const Status = enum(c_int) {
    ok = 0,
    invalid_arg = 1,
    pending_exception = 10,
    no_external_buffers_allowed = 22,
    cannot_run_js = 23,
    _,
};

pub const ValueType = enum(c_int) {
    undefined,
    null,
    boolean,
    number,
    string,
    symbol,
    object,
    function,
    external,
    bigint,
    _,
};

/// Each tag is the name of the JavaScript class.
pub const TypedArrayType = enum(c_int) {
    Int8Array,
    Uint8Array,
    Uint8ClampedArray,
    Int16Array,
    Uint16Array,
    Int32Array,
    Uint32Array,
    Float32Array,
    Float64Array,
    BigInt64Array,
    BigUint64Array,
    _,
};

pub const TypeTag = extern struct { lower: u64, upper: u64 };

pub const Attributes = packed struct(u32) {
    writable: bool = false,
    enumerable: bool = false,
    configurable: bool = false,
    reserved: u7 = 0,
    static: bool = false,
    padding: u21 = 0,

    pub const accessor: Attributes = .{ .configurable = true };
    pub const data: Attributes = .{ .writable = true, .enumerable = true, .configurable = true };
};

pub const PropertyDescriptor = extern struct {
    utf8name: ?[*:0]const u8 = null,
    name: ?Value = null,
    method: ?Callback = null,
    getter: ?Callback = null,
    setter: ?Callback = null,
    value: ?Value = null,
    attributes: Attributes = .{ .writable = true, .configurable = true },
    data: ?*anyopaque = null,
};

pub extern fn napi_get_undefined(Env, *Value) Status;
pub extern fn napi_get_null(Env, *Value) Status;
pub extern fn napi_get_global(Env, *Value) Status;
pub extern fn napi_get_boolean(Env, bool, *Value) Status;
pub extern fn napi_create_double(Env, f64, *Value) Status;
pub extern fn napi_create_int32(Env, i32, *Value) Status;
pub extern fn napi_create_bigint_words(Env, sign: c_int, usize, [*]const u64, *Value) Status;
pub extern fn napi_create_string_utf8(Env, [*]const u8, usize, *Value) Status;
pub extern fn napi_create_object(Env, *Value) Status;
pub extern fn napi_create_array_with_length(Env, usize, *Value) Status;
pub extern fn napi_create_arraybuffer(Env, usize, *?[*]u8, *Value) Status;
pub extern fn napi_create_typedarray(Env, TypedArrayType, usize, Value, usize, *Value) Status;
pub extern fn napi_create_external_arraybuffer(
    Env,
    data: [*]u8,
    size: usize,
    Finalize,
    hint: ?*anyopaque,
    *Value,
) Status;

pub extern fn napi_typeof(Env, Value, *ValueType) Status;
pub extern fn napi_is_array(Env, Value, *bool) Status;
pub extern fn napi_is_arraybuffer(Env, Value, *bool) Status;
pub extern fn napi_is_detached_arraybuffer(Env, Value, *bool) Status;
pub extern fn napi_coerce_to_string(Env, Value, *Value) Status;
pub extern fn napi_get_value_bool(Env, Value, *bool) Status;
pub extern fn napi_get_value_double(Env, Value, *f64) Status;
pub extern fn napi_get_value_bigint_words(Env, Value, sign: *c_int, *usize, [*]u64) Status;
pub extern fn napi_get_value_string_utf8(Env, Value, ?[*]u8, usize, *usize) Status;
pub extern fn napi_get_value_string_utf16(Env, Value, ?[*]u16, usize, *usize) Status;
pub extern fn napi_get_array_length(Env, Value, *u32) Status;
pub extern fn napi_get_typedarray_info(
    Env,
    Value,
    *TypedArrayType,
    length: ?*usize,
    data: ?*?[*]u8,
    buffer: ?*Value,
    byte_offset: ?*usize,
) Status;

pub extern fn napi_get_element(Env, Value, u32, *Value) Status;
pub extern fn napi_set_element(Env, Value, u32, Value) Status;
pub extern fn napi_get_named_property(Env, Value, [*:0]const u8, *Value) Status;
pub extern fn napi_define_properties(Env, Value, usize, [*]const PropertyDescriptor) Status;

pub extern fn napi_get_cb_info(
    Env,
    CallbackInfo,
    count: ?*usize,
    arguments: ?[*]Value,
    this: ?*Value,
    data: ?*?*anyopaque,
) Status;
pub extern fn napi_get_new_target(Env, CallbackInfo, *?Value) Status;
pub extern fn napi_new_instance(Env, Value, usize, ?[*]const Value, *Value) Status;
pub extern fn napi_create_function(Env, [*]const u8, usize, Callback, ?*anyopaque, *Value) Status;
pub extern fn napi_define_class(
    Env,
    name: [*]const u8,
    name_size: usize,
    constructor: Callback,
    data: ?*anyopaque,
    property_count: usize,
    [*]const PropertyDescriptor,
    *Value,
) Status;
pub extern fn napi_wrap(Env, Value, *anyopaque, Finalize, ?*anyopaque, ?*Reference) Status;
pub extern fn napi_add_finalizer(Env, Value, *anyopaque, Finalize, ?*anyopaque, ?*Reference) Status;
pub extern fn napi_unwrap(Env, Value, *?*anyopaque) Status;
pub extern fn napi_remove_wrap(Env, Value, *?*anyopaque) Status;
pub extern fn napi_type_tag_object(Env, Value, *const TypeTag) Status;
pub extern fn napi_check_object_type_tag(Env, Value, *const TypeTag, *bool) Status;
pub extern fn napi_adjust_external_memory(Env, i64, *i64) Status;

pub extern fn napi_create_reference(Env, Value, u32, *Reference) Status;
pub extern fn napi_delete_reference(Env, Reference) Status;
pub extern fn napi_get_reference_value(Env, Reference, *Value) Status;
pub extern fn napi_set_instance_data(Env, *anyopaque, Finalize, ?*anyopaque) Status;
pub extern fn napi_get_instance_data(Env, *?*anyopaque) Status;

pub extern fn napi_throw(Env, Value) Status;
pub extern fn napi_throw_error(Env, code: ?[*:0]const u8, [*:0]const u8) Status;
pub extern fn napi_throw_type_error(Env, code: ?[*:0]const u8, [*:0]const u8) Status;
pub extern fn napi_throw_range_error(Env, code: ?[*:0]const u8, [*:0]const u8) Status;
pub extern fn napi_is_exception_pending(Env, *bool) Status;
pub extern fn napi_get_and_clear_last_exception(Env, *Value) Status;

pub extern fn napi_create_promise(Env, *Deferred, *Value) Status;
pub extern fn napi_resolve_deferred(Env, Deferred, Value) Status;
pub extern fn napi_reject_deferred(Env, Deferred, Value) Status;
pub extern fn napi_queue_async_work(Env, AsyncWork) Status;
pub extern fn napi_delete_async_work(Env, AsyncWork) Status;
pub extern fn napi_create_async_work(
    Env,
    resource: ?Value,
    name: Value,
    execute: *const fn (Env, *anyopaque) callconv(.c) void,
    complete: *const fn (Env, Status, *anyopaque) callconv(.c) void,
    data: *anyopaque,
    *AsyncWork,
) Status;
