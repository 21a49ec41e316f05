// A follower's upstreams by themselves, against stand-in nodes that play Lodestar's chains.

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { BeaconStateView } from "cresset/state";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Upstreams } from "../../ts/server/follow/upstreams/upstreams.ts";
import { ssz } from "../support/lodestar.ts";
import { PlayingNode } from "../support/playing-node.ts";
import { genesisOf } from "../support/signed-chain.ts";
import { stateFolder, toHex } from "../support/state-folder.ts";

const genesis = genesisOf("fulu");
/** Slot 40 has finalized slot 24, which is empty, and slot 32 has finalized slot 16. */
const main = genesis.growTo(40, { missed: [23, 24] });
const rival = main.at(3).growTo(12, { graffiti: "rival", votes: false });
const stranger = genesisOf("fulu", { network: 7 }).growTo(9, { votes: false });
const { signal } = new AbortController();
const brisk = {
  pollMs: 20,
  checkMs: 40,
  graceMs: 50,
  retryMs: 10,
  retryMaxMs: 40,
  distrustMs: 300,
};
const until = (check) => vi.waitFor(check, { timeout: 10_000, interval: 5 });
const rootAt = (slot) => toHex(main.stateAt(slot).hashTreeRoot());

async function play(head, fields = {}) {
  const node = await PlayingNode.play(head, fields);
  onTestFinished(() => node.close());
  return node;
}

const playAll = (...heads) => Promise.all(heads.map((head) => play(head)));

function connect(nodes, { timings = {}, ...options } = {}) {
  const [logs, scratchFolder] = [[], stateFolder().path];
  const upstreams = new Upstreams({
    urls: nodes.map(({ url }) => url),
    log: (level, event, fields) => logs.push({ level, event, ...fields }),
    ...{ stateOptions: {}, scratchFolder, timings: { ...brisk, ...timings }, ...options },
  });
  onTestFinished(() => upstreams.close());
  return Object.assign(upstreams, { logs, scratchFolder });
}

/** Answers the paths that match with a status, or with bytes, or given neither, never. */
function answering(pattern, answer?, headers = {}) {
  return (path, response) => {
    if (!pattern.test(path)) return false;
    if (typeof answer === "number") response.writeHead(answer).end("{}");
    else if (answer !== undefined) response.writeHead(200, headers).end(answer);
    return true;
  };
}

describe("the first checkpoint", () => {
  async function checkpointOf(upstreams, trustedRoot?) {
    const { state, block } = await upstreams.fetchCheckpoint(trustedRoot, signal);
    onTestFinished(() => {
      state.close();
      block?.view.close();
    });
    expect(readdirSync(upstreams.scratchFolder)).toEqual([]);
    return { root: toHex(state.hashTreeRoot()), block: block?.root, config: state.config };
  }

  const at = (slot) => ({ root: rootAt(slot), block: main.at(slot).root });
  const withoutOldStates = answering(/debug.*\/(22|0x\w+)$/, 404);

  function enriched(slot) {
    const state = ssz.fulu.BeaconState.deserialize(main.stateAt(slot).serialize());
    state.balances[0] += 1e9;
    return ssz.fulu.BeaconState.serialize(state);
  }

  test("is downloaded once, and has the config that most give", async () => {
    const nodes = await playAll(stranger, main.at(32), main.at(32), main.at(32));
    nodes[1].routes.set("/eth/v1/config/spec", { ...main.config, EJECTION_BALANCE: "1" });
    nodes[0].routes.set("/eth/v1/config/spec", { ...main.config, HEZE_FORK_EPOCH: "3" });
    const found = await checkpointOf(connect(nodes, { timings: { graceMs: 5000 } }));
    expect(found).toMatchObject(at(16));
    expect(`${found.config.EJECTION_BALANCE}`).toBe(main.config.EJECTION_BALANCE);
    expect(found.config.HEZE_FORK_EPOCH).toBe(Infinity);
    expect(nodes.map((node) => node.stateDownloads)).toEqual([0, 1, 0, 0]);
  });

  test("of an empty slot is made here from its block's state, which the root proves", async () => {
    const node = await play(main, { fault: answering(/debug.*\/(24|finalized)$/, enriched(24)) });
    expect(await checkpointOf(connect([node]))).toMatchObject(at(24));
    expect(node.stateDownloads).toBe(1);
  });

  test("of an empty slot rests on the upstreams' word where they keep no other", async () => {
    const [liar, ...honest] = await playAll(main, main, main);
    for (const node of honest) node.fault = withoutOldStates;
    const lie = answering(/debug/, enriched(24));
    liar.fault = (...request) => withoutOldStates(...request) || lie(...request);
    const upstreams = connect([liar, ...honest], { timings: { graceMs: 5000 } });
    expect(await checkpointOf(upstreams)).toMatchObject(at(24));
    expect(upstreams.status()[0].fault.reason).toContain("most upstreams do not confirm");
    const alone = connect([honest[0]]);
    expect(await checkpointOf(alone, main.at(24).root)).toMatchObject(at(24));
    expect(alone.logs).toMatchObject([{ level: "warn", event: "checkpoint_unproven" }]);
  });

  test.each([
    ["altered", () => enriched(16)],
    ["of another block", () => main.stateAt(8).serialize()],
    ["cut short", () => main.stateAt(16).serialize().subarray(0, 5000)],
  ])("comes from the next upstream if the first one's is %s", async (_name, make) => {
    const [liar, honest] = await playAll(main.at(32), main.at(32));
    liar.fault = answering(/debug/, make());
    expect(await checkpointOf(connect([liar, honest]))).toMatchObject(at(16));
    const alone = connect([liar]);
    await expect(checkpointOf(alone)).rejects.toThrow(/^upstream 1's state/);
    expect(readdirSync(alone.scratchFolder)).toEqual([]);
  });

  test("is the earlier one if two are an epoch apart", async () => {
    expect(await checkpointOf(connect(await playAll(main, main.at(32))))).toMatchObject(at(16));
  });

  test("needs a majority, but does not wait for a minority that hangs", async () => {
    const [silent, other, ...honest] = await playAll(main, stranger, main, main);
    silent.fault = answering(/./);
    const patient = { timings: { answerMs: 300_000 } };
    expect(await checkpointOf(connect([silent, ...honest], patient))).toMatchObject(at(24));
    const split = checkpointOf(connect([other, honest[0]]));
    await expect(split).rejects.toMatchObject({ code: "no_quorum" });
  });

  test("may be an older one that is trusted, and no other block", async () => {
    const [other, node] = await playAll(stranger, main);
    expect(await checkpointOf(connect([other, node]), main.at(8).root)).toMatchObject(at(8));
    for (const root of [main.at(7).root, rival.root]) {
      const refusal = { code: "untrusted_checkpoint", message: expect.stringContaining(root) };
      await expect(checkpointOf(connect([node]), root)).rejects.toMatchObject(refusal);
    }
  });

  test("may be genesis, with or without its block", async () => {
    const [whole, bare] = await playAll(main.at(5), main.at(5));
    bare.fault = answering(/(headers|blocks)\/(finalized|genesis|0x)/, 410);
    expect(await checkpointOf(connect([bare, whole]))).toMatchObject(at(0));
    for (const trusted of [undefined, genesis.root]) {
      const found = await checkpointOf(connect([bare]), trusted);
      expect(found).toMatchObject({ root: genesis.stateRoot, block: undefined });
    }
  });

  test("waits a little for a node that is not up yet", async () => {
    const node = await play(main);
    node.fault = (...request) => node.requests.length < 4 && answering(/./, 503)(...request);
    expect(await checkpointOf(connect([node]))).toMatchObject(at(24));
    node.setDown(true);
    await expect(checkpointOf(connect([node]))).rejects.toMatchObject({ code: "node_unavailable" });
  });

  test("that cannot be written is not asked of the next upstream", async () => {
    const nodes = await playAll(main, main);
    const upstreams = connect(nodes, { scratchFolder: join(stateFolder().path, "missing") });
    await expect(checkpointOf(upstreams)).rejects.toMatchObject({ code: "write_failed" });
    expect(nodes[0].stateDownloads + nodes[1].stateDownloads).toBe(1);
  });
});

async function watch(nodes, options = {}) {
  const upstreams = connect(nodes, options);
  const state = BeaconStateView.createFromBytes(genesis.state.serialize());
  const heard = [];
  upstreams.watch(state, () => heard.push(upstreams.best()));
  state.close();
  const reach = (link, more = {}) =>
    until(() => expect(heard.at(-1)).toMatchObject({ root: link.root, slot: link.slot, ...more }));
  const show = (...statuses) => until(() => expect(upstreams.status()).toMatchObject(statuses));
  await until(() =>
    expect(upstreams.status().map(({ state }) => state)).not.toContain("connecting"),
  );
  return Object.assign(upstreams, { heard, reach, show });
}

describe("heads", () => {
  test("come from the stream, with no poll", async () => {
    const node = await play(main.at(1));
    const upstreams = await watch([node], { timings: { pollMs: 60_000, checkMs: 60_000 } });
    await upstreams.show({ state: "current", streaming: true, headSlot: 1, fault: null });
    node.fault = answering(/headers/);
    node.moveTo(main.at(2));
    await upstreams.reach(node.head);
    await upstreams.close();
    await until(() => expect(node.listeners.size).toBe(0));
  });

  test("are polled while there is no stream", async () => {
    const node = await play(main.at(1), { hasStream: false });
    const upstreams = await watch([node]);
    node.moveTo(main.at(2));
    await upstreams.reach(node.head);
    await upstreams.show({ state: "current", streaming: false, fault: null });
    node.hasStream = true;
    await upstreams.show({ streaming: true });
  });

  test("outlive a stream that stalls or babbles", async () => {
    const node = await play(main.at(1));
    const upstreams = await watch([node]);
    await upstreams.show({ streaming: true });
    node.emit("head", { slot: -1, block: "../../x" });
    await until(() => expect(upstreams.logs.at(-1)).toMatchObject({ code: "invalid_answer" }));
    node.isStalled = true;
    await until(() => {
      node.moveTo(main.at(node.head.slot === 2 ? 3 : 2));
      expect(upstreams.status()).toMatchObject([{ fault: { code: "stream_stalled" } }]);
    });
    await upstreams.reach(node.head);
    node.isStalled = false;
    await until(() => {
      node.moveTo(main.at(4));
      expect(upstreams.status()).toMatchObject([{ streaming: true, fault: null }]);
    });
  });

  test("stop being optimistic with no event", async () => {
    const node = await play(main.at(2), { optimisticFrom: 2 });
    const upstreams = await watch([node]);
    await upstreams.reach(node.head, { optimistic: true });
    const block = await upstreams.blockByRoot(node.head.root, upstreams.best().upstream, signal);
    block.view.close();
    expect(block.optimistic).toBe(true);
    node.optimisticFrom = Infinity;
    await upstreams.reach(node.head, { optimistic: false });
  });

  test("of a node that dies return with it, and those of another network never count", async () => {
    const [other, node] = await playAll(stranger, main.at(1));
    const upstreams = await watch([other, node]);
    const foreign = { state: "distrusted", headSlot: null, fault: { code: "network_mismatch" } };
    node.setDown(true);
    await upstreams.show(foreign, { state: "down", fault: { code: "node_unavailable" } });
    expect(upstreams.best()).toBeUndefined();
    node.moveTo(main.at(3));
    node.setDown(false);
    await upstreams.reach(node.head);
    await upstreams.show(foreign, { state: "current", streaming: true, fault: null });
  });

  test("of most beat a higher branch, but not a node that has gone on from them", async () => {
    const [lone, ...many] = await playAll(rival, main.at(5), main.at(5));
    const upstreams = await watch([lone, ...many]);
    await sleep(100);
    await upstreams.reach(main.at(5));
    lone.moveTo(main.at(12));
    await upstreams.reach(lone.head);
    await upstreams.show({ state: "current" }, { state: "lagging" }, { state: "lagging" });
  });

  test("of two branches that take turns in the lead do not flap", async () => {
    const nodes = await playAll(main.at(3), main.at(3));
    const upstreams = await watch(nodes);
    const slots = [3, 3];
    for (let slot = 4; slot <= 11; slot++) {
      nodes[slot % 2].moveTo([main, rival][slot % 2].at(slot));
      slots[slot % 2] = slot;
      await upstreams.show(...slots.map((headSlot) => ({ headSlot })));
    }
    const late = upstreams.heard.filter((claim) => claim.slot >= 6);
    expect(new Set(late.map(({ upstream }) => upstream.number)).size).toBe(1);
    nodes[0].moveTo(main.at(14));
    await upstreams.reach(main.at(14));
  });

  test("with a false slot, or a false root, are found out", async () => {
    const [liar, honest] = await playAll(main.at(2), main.at(3));
    const upstreams = await watch([liar, honest]);
    await upstreams.show({ streaming: true }, {});
    liar.emit("head", { slot: "30", block: liar.head.root });
    await upstreams.show({ state: "distrusted" }, { state: "current" });
    liar.blocks.get("head").header.message.slot = "30";
    await upstreams.show({ state: "down", fault: { code: "invalid_answer" } }, {});
    await upstreams.reach(honest.head);
  });
});

describe("blocks", () => {
  const byRoot = (upstreams, { root }) =>
    upstreams.blockByRoot(root, upstreams.best().upstream, signal).then((block) => {
      block.view.close();
      return { bytes: toHex(block.bytes), from: block.upstream.number };
    });

  test.each([
    ["lacks it", 404],
    ["hangs", undefined],
    ["gives another", main.at(2).bytes],
    ["gives rubbish", Buffer.alloc(999, 1)],
  ])("come from the next upstream if the first %s", async (_name, answer) => {
    const [first, second] = await playAll(main.at(6), main.at(5));
    first.fault = answering(/blocks/, answer);
    const upstreams = await watch([first, second], { timings: { answerMs: 300_000 } });
    expect(await byRoot(upstreams, main.at(4))).toEqual({
      bytes: toHex(main.at(4).bytes),
      from: 2,
    });
  });

  test("that come as JSON are given as SSZ", async () => {
    const { block, bytes } = main.at(4);
    const json = JSON.stringify({
      version: "fulu",
      data: ssz.fulu.SignedBeaconBlock.toJson(block),
    });
    const upstreams = await watch([await play(main.at(4), { fault: answering(/blocks/, json) })]);
    expect(await byRoot(upstreams, main.at(4))).toEqual({ bytes: toHex(bytes), from: 1 });
  });

  test("come by slot in order, without the empty ones", async () => {
    const upstreams = await watch([await play(main)]);
    const roots = [];
    for await (const block of upstreams.blocksBySlot(5, 30, upstreams.best().upstream, signal)) {
      roots.push(block.root);
      block.view.close();
    }
    expect(roots).toEqual(
      main
        .at(30)
        .chain.slice(5)
        .map(({ root }) => root),
    );
  });

  test("that the highest upstream withholds keep nobody waiting twice", async () => {
    const [failing, honest] = await playAll(main.at(9), main.at(5));
    failing.fault = answering(/blocks/, 404);
    const upstreams = await watch([failing, honest]);
    const error = await byRoot(upstreams, failing.head).catch((error) => error);
    upstreams.blame(upstreams.best().upstream, "failed", error);
    upstreams.heard.length = 0;
    await sleep(200);
    expect([upstreams.best().slot, upstreams.heard]).toEqual([5, []]);
    failing.fault = undefined;
    await upstreams.reach(failing.head);
  });

  test("that are invalid cost their upstream longer each time", async () => {
    const upstreams = await watch(await playAll(rival, main.at(5)));
    for (let count = 0; count < 2; count++) {
      await upstreams.reach(rival);
      upstreams.blame(upstreams.best().upstream, "invalid", new Error("/a/path"));
      expect(upstreams.best().root).toBe(main.at(5).root);
    }
    const penalties = upstreams.logs.filter(({ event }) => event === "upstream_distrusted");
    expect(penalties.map((line) => line.for_ms)).toEqual([300, 600]);
    expect(JSON.stringify(upstreams.status())).not.toContain("/a/path");
  });

  test("of an unknown fork are a fault, and no lie", async () => {
    const fault = answering(/blocks/, main.bytes, { "eth-consensus-version": "heze" });
    const upstreams = await watch([await play(main, { fault })]);
    await expect(byRoot(upstreams, main)).rejects.toMatchObject({ code: "unknown_fork" });
    await upstreams.show({ state: "down", fault: { code: "unknown_fork" } });
  });
});

test("no status or error names an upstream's address, and no log line its key", async () => {
  const node = await play(main);
  const urls = [node.url, `${node.url}/path-secret?key=query-secret`].map((url) => ({ url }));
  const upstreams = await watch(urls);
  const from = upstreams.best().upstream;
  node.fault = (_path, response, { url }) =>
    Boolean(response.writeHead(500).end(JSON.stringify({ message: `db.internal: ${url}` })));
  const errors = await Promise.all([
    upstreams.blockByRoot(main.root, from, signal).catch(String),
    upstreams.fetchCheckpoint(undefined, signal).catch(String),
  ]);
  await upstreams.show({ state: "down" }, { state: "down" });
  const shown = JSON.stringify([errors, upstreams.status()]);
  expect(shown).toContain("the server answered 500");
  expect(shown).not.toMatch(/127\.0|secret|internal/);
  expect(JSON.stringify(upstreams.logs)).not.toContain("secret");
});
