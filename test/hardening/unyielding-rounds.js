// Advances, reads and closes a view again and again without a turn of the event loop, in which Node
// would run finalizers, and prints how the process grew after the first third.

import { readFileSync } from "node:fs";
import { BeaconStateView } from "../../dist/state/index.js";

const state = BeaconStateView.createFromBytes(readFileSync(process.argv[2]), {
  network: "mainnet",
});

function runRounds(count) {
  for (let round = 0; round < count; round++) {
    const next = state.processSlots(state.slot);
    next.get("validators[5]");
    next.close();
  }
  globalThis.gc();
  return process.memoryUsage.rss() / 2 ** 20;
}

const before = runRounds(15_000);
console.log(JSON.stringify({ growthMib: runRounds(30_000) - before }));
