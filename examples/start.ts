// `npm start`: proves a validator, applies a block, advances, pages over HTTP, and meets a limit.
// In your own project, import from "cresset/state" and "cresset/server", and bring a real state.

import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { generateChain } from "../bench/generator/chain.ts";
import { generateState } from "../bench/generator/state.ts";
import { createServer } from "../ts/server/index.ts";
import { BeaconBlockView, BeaconStateView, CressetError, verifyProof } from "../ts/state/index.ts";

const hex = (bytes: Uint8Array): string => `0x${Buffer.from(bytes).toString("hex")}`;

const folder = await mkdtemp(join(tmpdir(), "cresset-"));
try {
  const file = join(folder, "state.ssz");
  const bytes = generateState(4096);
  await writeFile(file, bytes);
  await proveValidator(file, 4090);
  for (const block of generateChain(bytes, { blockCount: 1 })) await applyBlock(file, block.bytes);
  await advanceOneEpoch(file, 4090);

  // The default is 10,000 a minute. This quota is small, so that the example reaches its end.
  const limits = { tiers: { anonymous: { limit: 60, window: "1h" } } };
  const server = await createServer({ paths: [folder], port: 0, limits });
  try {
    await pageThroughRegistry(server.url);
    await meetRateLimit(server.url);
  } finally {
    await server.close();
  }
} finally {
  await rm(folder, { recursive: true });
}

async function proveValidator(file: string, index: number): Promise<void> {
  const state = await BeaconStateView.open(file);
  console.log(`1. A proof, from a generated ${state.forkName} state at slot ${state.slot}`);
  console.log(`  state root  ${hex(await state.hashTreeRootAsync())}`);
  console.log(`  validator   ${index}, with ${state.getBalance(index) / 1e9} ETH`);
  const proof = state.prove(`validators[${index}]`);
  state.close();

  // A verifier needs no state: only the proof, and a root that it trusts to compare with its own.
  console.log(`  proof       ${proof.witnesses.length} witnesses for gindex ${proof.gindex}`);
  console.log(`  verifies    ${verifyProof(proof)}`);
  console.log(`  if altered  ${verifyProof({ ...proof, leaf: new Uint8Array(32) })}`);
}

/** `bytes` is a signed block, as a beacon node serves it at /eth/v2/beacon/blocks/SLOT. */
async function applyBlock(file: string, bytes: Uint8Array): Promise<void> {
  const state = await BeaconStateView.open(file);
  const block = BeaconBlockView.createFromBytes(bytes);
  console.log(`2. A block of slot ${block.slot}, proposed by validator ${block.proposerIndex}`);

  // This verifies every signature, and that the new state has the root which the block claims.
  const next = state.stateTransition(block);
  const [before, after] = [state, next].map((view) => view.getBalance(block.proposerIndex));
  console.log(`  claims      ${hex(block.stateRoot)}`);
  console.log(`  state root  ${hex(next.hashTreeRoot())}`);
  console.log(`  proposer    ${before} Gwei, then ${after}`);

  const forged = Buffer.from(bytes);
  forged.write("forged", forged.indexOf(block.get("body.graffiti") as Uint8Array));
  try {
    state.stateTransition(forged).close();
  } catch (error) {
    if (!(error instanceof CressetError)) throw error;
    console.log(`  if altered  ${error.message}`);
  }
  for (const view of [state, block, next]) view.close();
}

async function advanceOneEpoch(file: string, index: number): Promise<void> {
  const state = await BeaconStateView.open(file);
  const later = await state.processSlotsAsync(state.slot + state.preset.SLOTS_PER_EPOCH);
  console.log(`3. An epoch without blocks, to slot ${later.slot}`);
  console.log(`  state root  ${hex(await later.hashTreeRootAsync())}`);
  // The first view is as it was. The two share what did not change, and either may close first.
  console.log(`  balance     ${state.getBalance(index)} Gwei, then ${later.getBalance(index)}`);
  state.close();
  console.log(`  proposer    validator ${later.getBeaconProposer(later.slot)}`);
  later.close();
}

async function pageThroughRegistry(url: string): Promise<void> {
  console.log(`4. Pages, from the Beacon API at ${url}`);
  const query = new URLSearchParams({ limit: "1000" });
  let validatorCount = 0;
  for (let pageCount = 1; ; pageCount++) {
    const response = await fetch(`${url}/eth/v1/beacon/states/head/validators?${query}`);
    if (!response.ok) throw new Error(await response.text());
    const page = (await response.json()) as { data: { index: string }[]; next_cursor?: string };
    console.log(`  validators ${page.data[0]?.index} to ${page.data.at(-1)?.index}`);
    validatorCount += page.data.length;
    if (!page.next_cursor) {
      console.log(`  ${validatorCount} validators in ${pageCount} pages`);
      return;
    }
    query.set("cursor", page.next_cursor);
  }
}

async function meetRateLimit(url: string): Promise<void> {
  console.log("5. A rate limit of 60 an hour, most of which the pages have used");
  for (;;) {
    const response = await fetch(`${url}/eth/v1/beacon/states/head/root`);
    const { message = "" } = (await response.json()) as { message?: string };
    console.log(`  ${response.status}  RateLimit: ${response.headers.get("ratelimit")}`);
    if (response.ok) continue;
    console.log(`  ${message}`);
    return;
  }
}
