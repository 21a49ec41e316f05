//! Writes a block that is valid on a state from `genesis.zig`, with a few operations of each kind.
//! On any other state it writes what it can, or is refused. Import this file as `Author`.

const std = @import("std");
const beacon = @import("../../beacon/beacon.zig");
const accessors = beacon.accessors;
const transition = beacon.transition;
const bls = @import("../../bls/bls.zig");
const signer = @import("../../bls/test_signer.zig");
const hash = @import("../../hash/hash.zig");
const Chunk = hash.Chunk;
const ssz = @import("../../ssz/ssz.zig");
const Type = ssz.Type;
const Value = ssz.Value;
const Dice = @import("../dice.zig");
const compose = @import("../compose.zig").compose;
const genesis = @import("genesis.zig");
const operations = @import("operations.zig");
const requests = @import("requests.zig");
const Author = @This();

dice: Dice,
/// If not, signatures are zeros, which saves most of the time.
signs: bool,
/// The requests that its latest bid committed to.
promised: ?Value = null,
/// At the block's slot, while one is being written.
state: *beacon.State = undefined,
/// The last validator that the block has slashed, retired or changed.
subject: u64 = 0,
proposer_domain: Chunk = undefined,

/// For the first slot from `earliest` whose proposer is not slashed. Its state root is random.
pub fn write(author: *Author, parent: *const beacon.State, earliest: u64) !Value {
    const draft = try transition.Draft.create(parent, earliest);
    defer draft.destroy();
    const state = &draft.state;
    author.state = state;
    try draft.processSlots(earliest);
    for (0..32) |_| {
        if ((try state.validators().get(try author.proposer())).slashed == 0) break;
        try draft.processSlots(state.slot() +| 1);
    }
    // The first validators keep every slot's committee filled.
    author.subject = state.preset().slots_per_epoch + author.dice.size(state.validators().count());
    author.proposer_domain = accessors.getDomain(state, .beacon_proposer, state.epoch());

    const schema = beacon.BlockSchema.of(state.preset().name, state.fork());
    const t = if (author.dice.oneIn(4)) schema.blinded_block orelse schema.block else schema.block;
    return compose(author.dice, t, .{
        .slot = state.slot(),
        .proposer_index = try author.proposer(),
        .parent_root = author.parentRoot(),
        .body = try author.body(t.fieldType("body"), draft),
    });
}

/// Of the block that was written last.
pub fn seal(author: *const Author, message: Value, state_root: Chunk) !transition.block.Block {
    const bytes = try author.dice.arena.dupe(u8, message.bytes);
    const sealed: Value = .{ .type = message.type, .bytes = bytes };
    @memcpy(@constCast(sealed.get("state_root").bytes), &state_root);
    const secret = genesis.first_validator_secret + message.read(u64, "proposer_index");
    const root = hash.pair(&sealed.root(), &author.proposer_domain);
    return .{ .message = sealed, .signature = author.signRoot(secret, root) };
}

fn body(author: *Author, t: *const Type, draft: *transition.Draft) !Value {
    const state = author.state;
    const epoch = state.epoch();
    const carried = try author.carryRequests(draft);
    const changes = "bls_to_execution_changes";
    const secret = genesis.first_validator_secret + try author.proposer();
    return compose(author.dice, t, .{
        .randao_reveal = author.sign(secret, accessors.numberRoot(epoch), .randao, epoch),
        .eth1_data = state.column(.eth1_data).whole(),
        .proposer_slashings = try author.some(t, "proposer_slashings", operations.proposerSlashing),
        .attester_slashings = try author.some(t, "attester_slashings", operations.attesterSlashing),
        .attestations = try author.some(t, "attestations", operations.attestation),
        .deposits = try operations.deposits(author, t.fieldType("deposits").element),
        .voluntary_exits = try author.some(t, "voluntary_exits", operations.voluntaryExit),
        .sync_aggregate = try author.one(t, "sync_aggregate", operations.syncAggregate),
        .execution_payload = try author.one(t, "execution_payload", payload),
        .execution_payload_header = try author.one(t, "execution_payload_header", payload),
        .bls_to_execution_changes = try author.some(t, changes, operations.change),
        .blob_kzg_commitments = try author.dice.bytes(48 * author.dice.below(7)),
        .execution_requests = try author.one(t, "execution_requests", requests.all),
        .signed_execution_payload_bid = try author.one(t, "signed_execution_payload_bid", bid),
        .payload_attestations = try author.some(t, "payload_attestations", operations.payloadVote),
        .parent_execution_requests = carried,
    });
}

fn payload(author: *Author, t: *const Type) !Value {
    const state = author.state;
    const full = beacon.BlockSchema.of(state.preset().name, state.fork()).block;
    var paid: Value = .{ .type = ssz.types.bitvector(8), .bytes = "\x00" };
    if (state.fork().atLeast(.capella)) {
        const expected = try beacon.withdrawals.getExpectedWithdrawals(state);
        paid.type = full.fieldType("body").fieldType("execution_payload").fieldType("withdrawals");
        paid.bytes = try author.dice.join(&.{std.mem.sliceAsBytes(expected.withdrawals())});
    }
    return compose(author.dice, t, .{
        .parent_hash = state.column(.latest_execution_payload_header).whole().get("block_hash"),
        .prev_randao = accessors.getRandaoMix(state, state.epoch()),
        .timestamp = state.value(u64, .genesis_time) +% 12 *% state.slot(),
        .withdrawals = paid,
        .withdrawals_root = paid.root(),
    });
}

/// In Gloas, most blocks build on their parent's payload, if its requests are known.
fn carryRequests(author: *Author, draft: *transition.Draft) ![]const u8 {
    if (!author.state.fork().atLeast(.gloas)) return "";
    const t = transition.block.requestsType(author.state);
    const offsets = try author.dice.arena.alloc(u32, t.fields.len);
    @memset(offsets, t.size);
    const none: Value = .{ .type = t, .bytes = std.mem.sliceAsBytes(offsets) };
    const carried = author.promised orelse none;
    const latest = author.state.column(.latest_execution_payload_bid).whole();
    const is_known = std.mem.eql(u8, &carried.root(), latest.get("execution_requests_root").bytes);
    if (!is_known or author.dice.oneIn(4)) return none.bytes;
    try transition.block.applyParentExecutionPayload(&draft.context, carried.bytes);
    return carried.bytes;
}

fn bid(author: *Author, t: *const Type) !Value {
    const state = author.state;
    const amount = author.dice.size(genesis.ether);
    const index = try author.bidder(amount);
    author.promised = try requests.all(author, transition.block.requestsType(state));
    const message = try compose(author.dice, t.fieldType("message"), .{
        .parent_block_hash = state.value(Chunk, .latest_block_hash),
        .parent_block_root = author.parentRoot(),
        .prev_randao = accessors.getRandaoMix(state, state.epoch()),
        .builder_index = index orelse beacon.builder.builder_index_self_build,
        .slot = state.slot(),
        .value = if (index == null) 0 else amount,
        .blob_kzg_commitments = try author.dice.bytes(48 * author.dice.below(7)),
        .execution_requests_root = author.promised.?.root(),
    });
    const secret = genesis.first_builder_secret + (index orelse 0);
    const signature = author.sign(secret, message.root(), .beacon_builder, state.epoch());
    return compose(author.dice, t, .{
        .message = message,
        .signature = if (index == null) bls.no_signature else signature,
    });
}

/// It has enough to bid even after the block's withdrawals.
fn bidder(author: *Author, amount: u64) !?u64 {
    const builders = author.state.list(beacon.builder.Builder, .builders);
    if (builders.count() == 0) return null;
    const index = author.dice.below(builders.count());
    const builder = try builders.get(index);
    if (!beacon.builder.isActiveBuilder(author.state, builder)) return null;
    if (!try beacon.builder.canBuilderCoverBid(author.state, index, amount)) return null;
    const key = signer.pubkey(genesis.first_builder_secret + index);
    return if (std.mem.eql(u8, &builder.pubkey, &key)) index else null;
}

/// The bytes of the field `name` of `parent`, or none if it has no such field.
fn one(author: *Author, parent: *const Type, name: []const u8, make: anytype) ![]const u8 {
    if (parent.fieldIndex(name) == null) return "";
    return (try make(author, parent.fieldType(name))).bytes;
}

/// Up to two elements for the list `name` of `parent`. `make` gives null if it can make none.
pub fn some(author: *Author, parent: *const Type, name: []const u8, make: anytype) ![]Value {
    if (parent.fieldIndex(name) == null) return &.{};
    const is_single = std.mem.eql(u8, name, "attester_slashings");
    var items: std.ArrayList(Value) = .empty;
    for (0..author.dice.below(if (is_single) 2 else 3)) |_| {
        const item = try make(author, parent.fieldType(name).element) orelse continue;
        try items.append(author.dice.arena, item);
    }
    return items.items;
}

fn proposer(author: *const Author) !u64 {
    const proposers = try beacon.proposer.getProposers(author.state, author.state.epoch());
    return proposers[author.state.slot() % proposers.len];
}

pub fn parentRoot(author: *const Author) Chunk {
    return accessors.getLatestBlockHeader(author.state).hashTreeRoot();
}

pub fn sign(
    author: *const Author,
    secret: u64,
    root: Chunk,
    domain: accessors.DomainType,
    epoch: u64,
) bls.Signature {
    const signing_root = hash.pair(&root, &accessors.getDomain(author.state, domain, epoch));
    return author.signRoot(secret, signing_root);
}

pub fn signRoot(author: *const Author, secret: u64, signing_root: Chunk) bls.Signature {
    return if (author.signs) signer.sign(secret, signing_root) else @splat(0);
}
