//! The Beacon API's lists of validators, balances, identities and builders.
//! https://github.com/ethereum/beacon-APIs/blob/master/types/api.yaml

const std = @import("std");
const ssz = @import("../ssz/ssz.zig");
const Writer = ssz.json.Writer;
const far_future_epoch = @import("accessors.zig").far_future_epoch;
const Builder = @import("builder.zig").Builder;
const List = @import("list.zig").List;
const State = @import("state.zig").State;
const Status = @import("status.zig").Status;
const Validator = @import("validator.zig").Validator;

pub const Form = enum { validators, balances, identities, builders };

/// The longest entry, a validator with 20 digits in every number, is under 600 bytes.
pub const entry_size_max = 1024;

/// The entries at `indices`, in their order, or all.
pub const Listing = struct {
    state: *const State,
    form: Form,
    indices: ?[]const u32,
    count: u64,
    epoch: u64,
    validators: List(Validator).Reader,
    balances: List(u64).Reader,

    pub fn init(state: *const State, form: Form, indices: ?[]const u32) error{WrongFork}!Listing {
        if (form == .builders) try state.requireFork(.gloas, "the list of builders");
        const all = state.column(if (form == .builders) .builders else .validators).count();
        return .{
            .state = state,
            .form = form,
            .indices = indices,
            .count = if (indices) |some| some.len else all,
            .epoch = state.epoch(),
            .validators = .{ .list = state.validators() },
            .balances = .{ .list = state.balances() },
        };
    }

    /// Fails now if any entry would fail later, when part of the list has been sent.
    pub fn check(listing: *Listing) error{IndexOutOfRange}!void {
        if (listing.count == 0) return;
        const last = if (listing.indices) |some| std.mem.max(u32, some) else listing.count - 1;
        var buffer: [Writer.buffer_size_min]u8 = undefined;
        var writer: Writer = .init(&buffer, @splat(0));
        try listing.writeEntry(&writer, last);
    }

    pub fn writeAll(listing: *Listing, writer: *Writer) !void {
        return writer.sequence("[]", listing.count, listing);
    }

    pub fn write(listing: *Listing, writer: *Writer, ordinal: u64) !void {
        return listing.writeEntry(writer, listing.indexAt(ordinal));
    }

    pub inline fn indexAt(listing: *const Listing, ordinal: u64) u64 {
        return if (listing.indices) |some| some[ordinal] else ordinal;
    }

    fn writeEntry(listing: *Listing, writer: *Writer, index: u64) !void {
        var entry = writer.window(entry_size_max);
        try listing.writeFields(&entry, index);
        writer.size += entry.size;
    }

    inline fn writeFields(listing: *Listing, writer: *Writer, index: u64) !void {
        const state = listing.state;
        writer.literal("{\"index\":");
        writer.decimal(index);
        switch (listing.form) {
            .validators => {
                const validator = try listing.validators.get(index);
                try listing.writeBalance(writer, index);
                switch (Status.of(validator, listing.epoch)) {
                    inline else => |tag| writer.literal(",\"status\":\"" ++ @tagName(tag) ++ "\""),
                }
                writer.literal(",\"validator\":");
                writeStruct(writer, validator);
            },
            .balances => try listing.writeBalance(writer, index),
            .identities => writeIdentity(writer, try listing.validators.get(index)),
            .builders => {
                const builder = try state.list(Builder, .builders).get(index);
                writer.literal(",\"status\":");
                writer.string(builderStatus(state, builder));
                writer.literal(",\"builder\":");
                writeStruct(writer, builder);
            },
        }
        writer.literal("}");
    }

    inline fn writeBalance(listing: *Listing, writer: *Writer, index: u64) !void {
        writer.literal(",\"balance\":");
        writer.decimal((try listing.balances.get(index)).*);
    }
};

inline fn writeIdentity(writer: *Writer, validator: *const Validator) void {
    writer.literal(",\"pubkey\":");
    writer.hex(&validator.pubkey);
    writer.literal(",\"activation_epoch\":");
    writer.decimal(validator.activation_epoch);
}

fn builderStatus(state: *const State, builder: *const Builder) []const u8 {
    if (builder.withdrawable_epoch != far_future_epoch) return "exited";
    const Checkpoint = extern struct { epoch: u64, root: [32]u8 };
    const finalized = state.value(Checkpoint, .finalized_checkpoint);
    return if (builder.deposit_epoch < finalized.epoch) "active" else "pending";
}

/// What `ssz.json.write` gives, unrolled: a registry has millions of these.
inline fn writeStruct(writer: *Writer, item: anytype) void {
    inline for (@typeInfo(@TypeOf(item.*)).@"struct".fields, 0..) |field, index| {
        writer.literal((if (index == 0) "{\"" else ",\"") ++ field.name ++ "\":");
        if (comptime std.mem.eql(u8, field.name, "slashed")) {
            writer.boolean(item.slashed != 0);
        } else if (@typeInfo(field.type) == .int) {
            writer.decimal(@field(item, field.name));
        } else {
            writer.hex(&@field(item, field.name));
        }
    }
    writer.literal("}");
}
