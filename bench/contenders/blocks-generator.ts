// Writes a generated chain into a folder, in a process of its own since Lodestar needs gigabytes.

import "./hashtree.ts";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pubkeyCache } from "@chainsafe/lodestar-z/pubkeys";
import { type ChainOptions, generateChain } from "../generator/chain.ts";
import { readInput } from "../harness/sample.ts";
import type { BlocksInput } from "./blocks-course.ts";

const input = readInput<BlocksInput & { loadKeysFrom: string; options: ChainOptions }>();

pubkeyCache.load(input.loadKeysFrom, input.validatorCount);
mkdirSync(input.folder);
for (const { slot, bytes } of generateChain(readFileSync(input.path), input.options)) {
  writeFileSync(join(input.folder, `${slot}.ssz`), bytes);
}
