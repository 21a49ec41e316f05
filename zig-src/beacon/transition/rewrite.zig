//! Applies a rule to each validator's item of a list, on several threads, and copies only the pages
//! in which something changes.

const std = @import("std");
const system = @import("../../system/system.zig");
const accessors = @import("../accessors.zig");
const List = @import("../list.zig").List;
const ListEditor = @import("../list.zig").ListEditor;
const Field = @import("../schema.zig").Field;
const Context = @import("context.zig").Context;

const pages_per_task = 16;

/// For each index below `count`, `rule.update(index, item)` gives the new item, or null to leave
/// it. It is asked more than once, and each task asks a copy of `rule`, in which it may remember
/// things. It may fail only with `error.Overflow`, which gets its message here.
pub fn rewrite(
    context: *Context,
    comptime Item: type,
    field: Field,
    count: u64,
    rule: anytype,
) !void {
    const state = context.state;
    const list = try state.list(Item, field).atLeast(count);
    var pass: Pass(Item, @TypeOf(rule)) = .{
        .rule = rule,
        .list = list,
        .count = count,
        .changed = try context.arena.alloc(bool, list.runCount()),
    };
    const thread_count = accessors.scanThreadCount(state);
    const task_count = (list.runCount() + pages_per_task - 1) / pages_per_task;
    system.parallel.run(thread_count, task_count, &pass, @TypeOf(pass).find);
    if (std.mem.findScalar(bool, pass.changed, true) == null) return;

    pass.editor = try state.edit(Item, field);
    try pass.editor.makeWritable(pass.changed);
    system.parallel.run(thread_count, task_count, &pass, @TypeOf(pass).write);
    const index = pass.first_overflow.raw;
    if (index >= pass.count) return;
    const message = "updating {t}[{d}] takes a number past 2^64 - 1, so the state is invalid.";
    return system.diagnostic.fail(error.Overflow, message, .{ field, index });
}

fn Pass(comptime Item: type, comptime Rule: type) type {
    return struct {
        rule: Rule,
        /// Not to be read once there is an editor.
        list: List(Item),
        editor: ListEditor(Item) = undefined,
        count: u64,
        /// By page.
        changed: []bool,
        first_overflow: std.atomic.Value(u64) = .init(std.math.maxInt(u64)),

        fn find(pass: *@This(), task: usize) void {
            var rule = pass.rule;
            const first = task * pages_per_task;
            for (first..@min(first + pages_per_task, pass.changed.len)) |page| {
                const run = pass.list.run(page);
                pass.changed[page] = for (pass.owned(run), run.first..) |*item, index| {
                    // `write` will meet the same overflow, and report it.
                    if ((rule.update(index, item) catch break true) != null) break true;
                } else false;
            }
        }

        fn write(pass: *@This(), task: usize) void {
            var rule = pass.rule;
            const first = task * pages_per_task;
            for (first..@min(first + pages_per_task, pass.changed.len)) |page| {
                if (!pass.changed[page]) continue;
                const run = pass.editor.run(page);
                for (pass.owned(run), run.first..) |*item, index| {
                    const updated = rule.update(index, item) catch {
                        _ = pass.first_overflow.fetchMin(index, .monotonic);
                        return;
                    };
                    item.* = updated orelse continue;
                }
            }
        }

        /// A list may be longer than the registry, and the specification leaves the rest alone.
        fn owned(pass: *const @This(), run: anytype) @TypeOf(run.items) {
            return run.items[0..@min(run.items.len, pass.count -| run.first)];
        }
    };
}
