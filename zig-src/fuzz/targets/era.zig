//! An era file, from memory and from disk. Whatever its indices say, a block or state that comes
//! out must be the content of a record of that kind and slot.

const std = @import("std");
const formats = @import("../../formats/formats.zig");
const era = formats.era;
const Dice = @import("../dice.zig");
const Target = @import("../target.zig");
const framed = @import("snappy.zig").framed;

const limits: era.Limits = .{ .size_max = 1 << 20, .threads = 1 };

const Kind = struct { tag: *const [2]u8, slot_position: usize };
const block: Kind = .{ .tag = "\x01\x00", .slot_position = 100 };
const state: Kind = .{ .tag = "\x02\x00", .slot_position = 40 };

pub fn generate(dice: Dice) ![]const u8 {
    var file: File = .{ .dice = dice };
    const length = 1 + dice.size(12);
    const first = dice.pick(u64, &.{ 0, 1, dice.size(1 << 40) });
    for (first..first + 1 + dice.size(if (dice.oneIn(8)) 12 else 2)) |number| {
        try file.appendGroup(number * length, if (number == 0) 0 else length);
    }
    return file.bytes.items;
}

const File = struct {
    dice: Dice,
    bytes: std.ArrayList(u8) = .empty,

    fn appendGroup(file: *File, slot: u64, block_count: usize) !void {
        _ = try file.append("e2", "");
        const positions = try file.dice.arena.alloc(?u64, block_count);
        for (positions, slot - block_count..) |*position, block_slot| {
            position.* = if (file.dice.oneIn(3)) null else try file.appendSsz(block, block_slot);
        }
        const state_position = try file.appendSsz(state, slot);
        if (file.dice.oneIn(4)) _ = try file.append("??", "a record of no known kind");
        if (block_count > 0) try file.appendIndex(slot - block_count, positions);
        try file.appendIndex(slot, &.{state_position});
    }

    fn appendSsz(file: *File, kind: Kind, slot: u64) !u64 {
        const plain = try file.dice.bytes(kind.slot_position + 8 + file.dice.size(16));
        std.mem.writeInt(u64, plain[kind.slot_position..][0..8], slot, .little);
        return file.append(kind.tag, try framed.store(file.dice, plain));
    }

    fn appendIndex(file: *File, slot: u64, positions: []const ?u64) !void {
        const here = file.bytes.items.len;
        const words = try file.dice.arena.alloc(u64, positions.len + 2);
        words[0] = slot;
        for (words[1..][0..positions.len], positions) |*word, at| word.* = (at orelse here) -% here;
        words[words.len - 1] = positions.len;
        _ = try file.append("i2", std.mem.sliceAsBytes(words));
    }

    fn append(file: *File, tag: *const [2]u8, data: []const u8) !u64 {
        const position = file.bytes.items.len;
        const record = try file.dice.join(&.{ tag, std.mem.toBytes(data.len)[0..6], data });
        try file.bytes.appendSlice(file.dice.arena, record);
        return position;
    }
};

/// Mostly changes a word of an index, at times to point at the start of some other record.
pub fn mutate(dice: Dice, input: []const u8) ![]const u8 {
    const index = std.mem.findPos(u8, input, dice.below(input.len), "i2") orelse input.len;
    const position = index + 8 * dice.size(14);
    if (position + 8 > input.len or dice.oneIn(4)) return dice.damage(input);
    const bytes = try dice.arena.dupe(u8, input);
    const word = bytes[position..][0..8];
    const stream = std.mem.findPos(u8, input, dice.below(input.len), "\xff\x06\x00\x00") orelse 8;
    if (dice.oneIn(3)) word.* = std.mem.toBytes(stream -% 8 -% index) else dice.nudge(word);
    return bytes;
}

pub fn check(run: Target.Run, input: []const u8) !Target.Verdict {
    const verdict = try read(run, .of(input), input);
    if (input.len == 0 or !run.dice.oneIn(8)) return verdict;
    try run.writeScratch(input);
    const file = (try formats.Source.open(run.scratch_path)).?;
    defer file.close();
    try Target.expect(try read(run, file, input) == verdict);
    return verdict;
}

fn read(run: Target.Run, source: formats.Source, input: []const u8) !Target.Verdict {
    if (try Target.attempt(era.loadState(run.gpa, source, null, limits))) |last| last.release();
    var archive = era.Archive.init(run.gpa, source) catch |cause| return Target.refusal(cause);
    defer archive.deinit(run.gpa);
    const group = archive.groups.items[run.dice.below(archive.groups.items.len)];
    for (group.firstSlot() -| 1..group.state.slot + 2) |slot| {
        if (try Target.attempt(archive.loadBlock(run.gpa, slot)) orelse null) |buffer| {
            defer buffer.release();
            try expectRecord(run, input, block, slot, buffer.bytes);
        }
        if (slot < group.state.slot) continue;
        if (try Target.attempt(era.loadState(run.gpa, source, slot, limits))) |buffer| {
            defer buffer.release();
            try expectRecord(run, input, state, slot, buffer.bytes);
        }
    }
    return .accepted;
}

/// Searches the whole file, so as to owe nothing to an index.
fn expectRecord(run: Target.Run, input: []const u8, kind: Kind, slot: u64, got: []const u8) !void {
    try Target.expectBytes(&std.mem.toBytes(slot), got[kind.slot_position..][0..8]);
    var start: usize = 8;
    while (std.mem.findPos(u8, input, start, "\xff\x06\x00\x00")) |found| : (start = found + 1) {
        const size = std.mem.readInt(u48, input[found - 6 ..][0..6], .little);
        if (!std.mem.startsWith(u8, input[found - 8 ..], kind.tag)) continue;
        if (size > input.len - found) continue;
        const plain = framed.decode(run.dice.arena, input[found..][0..size]) catch continue;
        if (std.mem.eql(u8, plain, got)) return;
    }
    return error.NoSuchRecord;
}
