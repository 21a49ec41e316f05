//! Validators one to a line, as `cresset validators` prints them below its header. No cell needs
//! quoting: each is digits, hex or one of our own words.

const Writer = @import("../ssz/ssz.zig").json.Writer;
const entry_size_max = @import("registry_json.zig").entry_size_max;
const Listing = @import("registry_json.zig").Listing;
const Status = @import("status.zig").Status;
const Validator = @import("validator.zig").Validator;

pub const Format = enum { table, csv, jsonl };

/// `listing` is of the form `validators`. It resumes after `error.Full` as `Writer.sequence` does.
pub fn write(writer: *Writer, listing: *Listing, format: Format) !void {
    const mark = &writer.position[0];
    var ordinal: u64 = mark.* -| 1;
    while (ordinal < listing.count) : (ordinal += 1) {
        if (writer.buffer.len - writer.size < Writer.step_size_max) {
            mark.* = @intCast(ordinal + 1);
            return error.Full;
        }
        switch (format) {
            .jsonl => try listing.write(writer, ordinal),
            inline else => |known| try writeRow(writer, listing, known, listing.indexAt(ordinal)),
        }
        writer.literal("\n");
    }
    mark.* = 0;
}

fn writeRow(writer: *Writer, listing: *Listing, comptime format: Format, index: u64) !void {
    const validator = try listing.validators.get(index);
    const balance = (try listing.balances.get(index)).*;
    var row = writer.window(entry_size_max);
    row.bareDecimal(index);
    endCell(&row, format, 0, 8);
    const balance_start = row.size;
    row.bareDecimal(balance);
    endCell(&row, format, balance_start, 13);
    const status_start = row.size;
    switch (Status.of(validator, listing.epoch)) {
        inline else => |tag| row.literal(@tagName(tag)),
    }
    endCell(&row, format, status_start, 19);
    row.literal("0x");
    row.bareHex(&validator.pubkey);
    if (format == .csv) writeOtherFields(&row, validator);
    writer.size += row.size;
}

/// A table's cell is padded to `width`, and a longer one pushes the rest of its row along.
inline fn endCell(row: *Writer, comptime format: Format, start: usize, comptime width: usize) void {
    if (format == .csv) return row.literal(",");
    const end = @max(row.size, start + width) + 2;
    row.literal(" " ** (width + 2));
    row.size = end;
}

inline fn writeOtherFields(row: *Writer, validator: *const Validator) void {
    row.literal(",0x");
    row.bareHex(&validator.withdrawal_credentials);
    row.literal(",");
    row.bareDecimal(validator.effective_balance);
    row.literal(",");
    row.boolean(validator.slashed != 0);
    inline for (.{ "activation_eligibility", "activation", "exit", "withdrawable" }) |event| {
        row.literal(",");
        row.bareDecimal(@field(validator, event ++ "_epoch"));
    }
}
