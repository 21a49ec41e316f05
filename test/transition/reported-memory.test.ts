import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { BeaconStateView } from "cresset/state";
import { expect, it } from "vitest";
import { generateState } from "../../bench/generator/state.ts";
import { loadFixture } from "../boundary/fixture.ts";

const { externalMemory } = await loadFixture();
setFlagsFromString("--expose-gc");
const collect = runInNewContext("gc");

it("V8 hears once of what views share, whichever of them is open", () => {
  const bytes = generateState(1024);
  // Dead array buffers count too. The second collection waits for the first to have freed them.
  collect();
  collect();
  const start = externalMemory();
  const state = BeaconStateView.createFromBytes(bytes);
  const whole = externalMemory() - start;
  expect(whole).toBeGreaterThan(bytes.length);

  const next = state.processSlots(state.slot + 1);
  const added = externalMemory() - start - whole;
  expect(added).toBeGreaterThan(0);
  expect(added).toBeLessThan(whole / 4);

  state.close();
  expect(next.slot).toBeGreaterThan(0);
  expect(externalMemory() - start).toBeGreaterThan(bytes.length);
  next.close();
  expect(externalMemory() - start).toBeLessThan(added);
});
