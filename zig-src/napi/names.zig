//! Spells Zig's names as JavaScript does: fields in camelCase, error codes in snake_case.

const std = @import("std");
const ascii = std.ascii;

pub inline fn camelCase(comptime name: []const u8) [:0]const u8 {
    comptime {
        @setEvalBranchQuota(100_000);
        var result: [:0]const u8 = "";
        for (name, 0..) |letter, index| {
            if (letter == '_') continue;
            const starts_word = index > 0 and name[index - 1] == '_';
            result = result ++ [_]u8{if (starts_word) ascii.toUpper(letter) else letter};
        }
        return result;
    }
}

/// What does not fit `buffer` is cut.
pub fn snakeCase(buffer: []u8, name: []const u8) []const u8 {
    var writer: std.Io.Writer = .fixed(buffer);
    for (name, 0..) |letter, index| {
        if (index > 0 and ascii.isUpper(letter)) {
            const ends_acronym = index + 1 < name.len and ascii.isLower(name[index + 1]);
            if (!ascii.isUpper(name[index - 1]) or ends_acronym) writer.writeByte('_') catch break;
        }
        writer.writeByte(ascii.toLower(letter)) catch break;
    }
    return writer.buffered();
}

test "fields become camelCase" {
    try std.testing.expectEqualStrings("slot", camelCase("slot"));
    try std.testing.expectEqualStrings("eth1DataVotes", camelCase("eth1_data_votes"));
}

test "error names become snake_case, with acronyms and digits kept whole" {
    var buffer: [32]u8 = undefined;
    try std.testing.expectEqualStrings("out_of_memory", snakeCase(&buffer, "OutOfMemory"));
    try std.testing.expectEqualStrings("bad_ssz_offset", snakeCase(&buffer, "BadSSZOffset"));
    try std.testing.expectEqualStrings("utf8_expected", snakeCase(&buffer, "Utf8Expected"));
    try std.testing.expectEqualStrings("out_", snakeCase(buffer[0..4], "OutOfMemory"));
}
