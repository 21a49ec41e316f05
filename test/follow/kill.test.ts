// `cresset serve --follow`, killed at random moments. CRESSET_SEED draws other ones.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { Random } from "../../bench/generator/random.ts";
import { executable } from "../cli/run.ts";
import { genesisOf } from "../support/signed-chain.ts";
import { stateFolder } from "../support/state-folder.ts";
import { clientOf, expectBlockFiles, expectChain, play, rootAt, slotsIn } from "./support.ts";

const seed = process.env.CRESSET_SEED ?? "1";
const killCount = 7;

function launch(folder, node) {
  const flags = ["--port=0", "--no-limits", "--retain", "7m", "--save-interval", "1"];
  const args = [executable, "serve", folder, "--follow", node.url, ...flags];
  const child = spawn(process.execPath, args);
  onTestFinished(() => void child.kill("SIGKILL"));
  return { child, ended: once(child, "close") };
}

async function killWhileDownloading(folder, node) {
  const { child, ended } = launch(folder, node);
  node.fault = (path, response) => {
    if (!path.includes("/debug/")) return false;
    response.writeHead(200, { "content-length": 20_000 }).write(Buffer.alloc(9000));
    setTimeout(100).then(() => child.kill("SIGKILL"));
    return true;
  };
  expect(await ended).toEqual([null, "SIGKILL"]);
  node.fault = undefined;
  node.requests.length = 0;
}

async function serve(folder, node) {
  const { child, ended } = launch(folder, node);
  const lines = [];
  const log = createInterface(child.stderr).on("line", (line) => lines.push(line));
  const failed = ended.then(() => Promise.reject(new Error(lines.join("\n"))));
  const [url] = await Promise.race([once(createInterface(child.stdout), "line"), failed]);
  return { child, ended, log, lines, ...clientOf(url) };
}

test(`it resumes with no new download, and converges (seed ${seed})`, async () => {
  const random = new Random(`kill ${seed}`);

  let head = genesisOf("fulu", { overrides: { GLOAS_FORK_EPOCH: 6 } }).growTo(3);
  const node = await play(head);
  const { path: folder } = stateFolder();
  await killWhileDownloading(folder, node);
  let finalSlot = 0;
  for (let round = 0; round < killCount; round++) {
    const server = await serve(folder, node);
    const base = head.at(Math.max(head.slot - random.below(3) * 4, head.finalized.slot));
    const missed = [base.slot + 1 + random.below(10)];
    head = base.growTo(head.slot + 12, { missed, graffiti: `round ${round}` });
    const { data } = await server.json("/eth/v1/beacon/headers/finalized");
    expect(Number(data.header.message.slot)).toBeGreaterThanOrEqual(finalSlot);
    finalSlot = Number(data.header.message.slot);
    // Counting its work, and not time, makes a slow machine die in the same places.
    const heads = () => server.lines.filter((line) => line.includes('"event":"head"')).length;
    const enough = heads() + random.below(9);
    node.moveTo(head);
    while (heads() < enough) await Promise.race([once(server.log, "line"), server.ended]);
    await setTimeout(random.below(8));
    server.child.kill("SIGKILL");
    await server.ended;
    expect(server.lines.filter((line) => /"level":"error"|history_cut/.test(line))).toEqual([]);
  }

  const server = await serve(folder, node);
  await server.reach(head);
  expect(await server.stateRoot("finalized")).toBe(rootAt(head, head.finalized.slot));
  // A pruning that a kill cut short is finished by the next.
  head = head.growTo(head.slot + 32);
  node.moveTo(head);
  await server.reach(head);
  server.child.kill("SIGTERM");
  expect(await server.ended).toEqual([0, null]);
  const [first] = slotsIn(folder, "state");
  expect(first).toBeGreaterThan(0);
  expectBlockFiles(folder, head, first);
  const others = readdirSync(folder).filter((name) => !/^(block|state)-/.test(name));
  expect(others.sort()).toEqual([".cresset-follow.json", ".cresset-follow.lock"]);
  await expectChain(await serve(folder, node), head, head.slot - 40);
  expect(node.stateDownloads).toBe(1);
});
