// What the start of a file tells, which is all that a scan knows of a large one.

import { gzipSync } from "node:zlib";
import { ssz } from "@lodestar/types";
import { compress } from "snappyjs";
import { expect, test } from "vitest";
import { peek } from "../../ts/server/folder/peek.ts";
import { forkNames } from "../../ts/state/index.ts";
import { saveFile } from "../cli/run.ts";
import { randomState, randomValue, seededRandom } from "../support/random-state.ts";

const peekAt = (bytes) => peek(saveFile("peeked", bytes), bytes.length);

test.each(forkNames)("a mainnet-preset %s state gives its slot and network", async (fork) => {
  const { bytes, value } = randomState(fork, 1);
  const genesisValidatorsRoot = `0x${Buffer.from(value.genesisValidatorsRoot).toString("hex")}`;
  const claim = { slot: value.slot, genesisValidatorsRoot };
  for (const file of [bytes, gzipSync(bytes), compress(bytes)]) {
    expect(await peekAt(file)).toMatchObject({ format: "state", states: [claim] });
  }
  await expect(peekAt(bytes.subarray(0, 600_000))).rejects.toMatchObject({ code: "truncated" });
});

test.each(forkNames)("a mainnet-preset %s block gives its slot", async (fork) => {
  const type = ssz[fork].SignedBeaconBlock;
  const value = randomValue(type, seededRandom(2), 2);
  const { slot } = value.message;
  const bytes = type.serialize(value);
  const parentRoot = `0x${Buffer.from(value.message.parentRoot).toString("hex")}`;
  expect(await peekAt(bytes)).toEqual({
    format: "block",
    states: [],
    runs: [[slot, slot]],
    parentRoot,
  });
  await expect(peekAt(bytes.subarray(0, 400))).rejects.toMatchObject({ code: "invalid_ssz" });
});

test("noise of any length is no fault of the reader", async () => {
  const random = seededRandom(3);
  for (let size = 0; size < 300; size++) {
    const bytes = Uint8Array.from({ length: size }, () => random(size % 2 ? 256 : 8));
    const contents = await peekAt(bytes);
    expect(contents?.format).toBeOneOf([undefined, "state"]);
  }
});
