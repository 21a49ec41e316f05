// The state routes on every fork, through Lodestar's client.

import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { forkNames } from "cresset/state";
import { afterAll, beforeAll, it } from "vitest";
import { openLodestar } from "../support/lodestar.ts";
import { chainConfig, runChain } from "../support/lodestar-chain.ts";
import { startServer } from "../support/server.ts";
import { expectStateRoutes } from "../support/state-routes.ts";

const chain = runChain();
const folder = await mkdtemp(join(tmpdir(), "cresset-forks-"));
let server: Awaited<ReturnType<typeof startServer>>;

beforeAll(async () => {
  for (const fork of forkNames) await writeFile(join(folder, `${fork}.ssz`), chain[fork].later);
  const { chainConfigToJson } = await import("@lodestar/config");
  const { config } = openLodestar(chain.phase0.later, "phase0", chainConfig).cachedState;
  const options = { config: chainConfigToJson(config), finalized: true, limits: false };
  server = await startServer([folder], options);
});

afterAll(async () => {
  await server?.close();
  await rm(folder, { recursive: true });
});

it.each(forkNames)("answers as Lodestar does on %s, in JSON and in SSZ", async (fork) => {
  const { cachedState } = openLodestar(chain[fork].later, fork, chainConfig);
  for (const format of ["json", "ssz"]) await expectStateRoutes(server.url, cachedState, format);
});
