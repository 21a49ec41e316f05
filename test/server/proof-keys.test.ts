// What the proof routes charge for public keys in paths.

import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ssz } from "@lodestar/types";
import { expect, it, onTestFinished, vi } from "vitest";
import { toHex } from "../support/hex.ts";
import { registryState } from "../support/registry-state.ts";
import { startServer } from "../support/server.ts";

it("charges a validator's key as an index, and a builder's by the builders", async () => {
  const { bytes, value } = registryState("gloas", 10, (state) => {
    state.builders = Array.from({ length: 2500 }, () => ssz.gloas.Builder.defaultValue());
  });
  const folder = mkdtempSync(join(tmpdir(), "cresset-proof-keys-"));
  writeFileSync(join(folder, "state.ssz"), bytes);
  const server = await startServer([folder]);
  onTestFinished(async () => {
    await server.close();
    rmSync(folder, { recursive: true });
  });
  const costOf = async (path) => {
    const paths = new Array(100).fill(path);
    server.logs.length = 0;
    const response = await server.post("/cresset/v1/states/head/proof", { paths });
    expect((await response.json()).data).toHaveLength(100);
    return (await vi.waitUntil(() => server.logs.find(({ cost }) => cost !== undefined))).cost;
  };
  // The first request pays for the load.
  await costOf("slot");
  const usual = await costOf("validators[5]");
  expect(await costOf(`validators[${toHex(value.validators[5].pubkey)}]`)).toBe(usual);
  expect(await costOf(`Builders[${toHex(value.builders[0].pubkey)}]`)).toBe(usual + 5);
});
