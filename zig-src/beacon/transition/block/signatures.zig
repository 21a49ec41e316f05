//! A block's signatures. Its steps only collect them, and they are verified together at its end.

const std = @import("std");
const bls = @import("../../../bls/bls.zig");
const hash = @import("../../../hash/hash.zig");
const Chunk = hash.Chunk;
const sumKeys = @import("../../signers.zig").sumKeys;
const State = @import("../../state.zig").State;
const Context = @import("../context.zig").Context;
const Place = @import("place.zig").Place;
const reject = @import("place.zig").reject;

pub const Signatures = struct {
    sets: std.ArrayList(Set) = .empty,

    pub const Signers = union(enum) {
        /// At least one, and all in the registry. They outlive the set.
        validators: []const u32,
        key: bls.Pubkey,
    };

    pub const Set = struct {
        place: Place,
        signers: Signers,
        signing_root: Chunk,
        signature: bls.Signature,
    };

    /// On failure, `place` is that of the first bad signature.
    pub fn verify(signatures: *const Signatures, context: *const Context, place: *Place) !void {
        const sets = signatures.sets.items;
        if (sets.len == 0) return;
        const state = context.state;
        var lists: std.ArrayList([]const u32) = .empty;
        for (sets) |set| {
            if (set.signers == .validators) try lists.append(context.arena, set.signers.validators);
        }
        var sums = try sumKeys(context.arena, state, lists.items);

        const claims = try context.arena.alloc(bls.Claim, sets.len);
        for (claims, sets) |*claim, *set| {
            place.* = set.place;
            const key = if (set.signers == .key) bls.Key.decompress(&set.signers.key) else sums[0];
            if (set.signers == .validators) sums = sums[1..];
            claim.* = .{
                .key = key orelse return rejectKey(state, set.signers),
                .message = set.signing_root,
                .signature = &set.signature,
            };
        }
        if (try bls.verifyAll(context.arena, claims, state.thread_count)) return;
        for (claims, sets) |claim, set| {
            place.* = set.place;
            try explain(state, set, bls.judge(claim));
        }
        // Valid claims make a valid batch.
        unreachable;
    }
};

fn explain(state: *const State, set: Signatures.Set, verdict: bls.Verdict) !void {
    return switch (verdict) {
        .valid => {},
        .key_outside_group => rejectKey(state, set.signers),
        .signature_outside_group => reject("the signature is no point of its group.", .{}),
        .mismatch => if (set.signers == .validators and set.signers.validators.len == 1)
            reject("the signature is not validator {d}'s.", .{set.signers.validators[0]})
        else
            reject("the signature does not match its message and keys.", .{}),
    };
}

fn rejectKey(state: *const State, who: Signatures.Signers) error{InvalidBlock} {
    if (who == .key) return reject("the key 0x{x} is no point of its group.", .{&who.key});
    for (who.validators) |index| {
        const validator = state.validators().get(index) catch unreachable;
        if (bls.Key.validate(&validator.pubkey) != null) continue;
        return reject("validator {d}'s key is no point of its group.", .{index});
    }
    return reject("the signers' keys add up to the point at infinity.", .{});
}
