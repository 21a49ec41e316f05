// The specification has no vectors for the gnosis preset, so Lodestar is the oracle.

import { BeaconStateView, forkNames } from "cresset/state";
import { expect, it } from "vitest";

// Lodestar reads its preset when it is first imported.
process.env.LODESTAR_PRESET = "gnosis";
const { randomState } = await import("../support/random-state.ts");

it.each(forkNames)("%s has Lodestar's root", (fork) => {
  const { type, value, bytes } = randomState(fork, 3);
  const toldByLayout = forkNames.indexOf(fork) >= forkNames.indexOf("fulu");
  const state = BeaconStateView.createFromBytes(bytes, toldByLayout ? {} : { preset: "gnosis" });
  expect([state.presetName, state.forkName]).toEqual(["gnosis", fork]);
  expect(state.epoch).toBe(Math.floor(value.slot / 16));
  expect(state.hashTreeRoot()).toEqual(type.hashTreeRoot(value));
});
