import { beforeAll, expect, test } from "vitest";
import { buildFixture, prelude, runScript } from "./fixture.ts";

beforeAll(() => buildFixture());

/** Leaves an open handle, a closed one, an external buffer and eight jobs. */
const busy = `
  const counter = new addon.Counter(1);
  globalThis.kept = [counter, addon.squares(1000), new addon.Counter(2)];
  kept[2].close();
  for (let job = 0; job < 8; job++) counter.later(new Uint8Array(8), "text");
`;

const collect = `
  async function collect(target) {
    for (let round = 0; round < 100 && addon.liveCount() > target; round++) {
      gc();
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
    return addon.liveCount();
  }
`;

function worker(script: string): string {
  const source = `{ ${prelude} const { parentPort } = require("node:worker_threads"); ${script} }`;
  return `new (require("node:worker_threads").Worker)(${JSON.stringify(source)}, { eval: true })`;
}

test.each([
  ["by itself", ""],
  ["through process.exit", "process.exit(0);"],
])("a process with live handles and pending work exits %s", async (_, ending) => {
  expect(await runScript(`${prelude} ${busy} console.log("ran"); ${ending}`)).toBe("ran");
});

test("the collector ends handles, buffers and what failed jobs held", async () => {
  const script = `${prelude} ${collect}
    (async () => {
      await (async () => {
        // The small array is a copy, so only the large one waits for the collector.
        const kept = [new addon.Counter(1), addon.squares(20_000), addon.squares(10)];
        console.log(addon.liveCount());
        await kept[0].later(Uint8Array.of(12), "").catch(() => {});
        try { kept[0].later(new Uint8Array(1), 5); } catch {}
      })();
      console.log(await collect(0));
    })();`;
  expect(await runScript(script)).toBe("2\n0");
});

test("a bound method keeps its instance alive", async () => {
  const script = `${prelude} ${collect}
    const { addLength } = new addon.Counter(1);
    new addon.Counter(2);
    collect(1).then((count) => console.log(count, addLength("ab")));`;
  expect(await runScript(script)).toBe("1 3");
});

test("workers have their own classes, and leave nothing behind", async () => {
  const script = `${prelude}
    const exits = [1, 2, 3].map(() => require("node:events").once(${worker(busy)}, "exit"));
    Promise.all(exits).then((codes) => {
      console.log(codes.join(), addon.liveCount(), addon.Counter.zero() instanceof addon.Counter);
    });`;
  expect(await runScript(script)).toBe("0,0,0 0 true");
});

test("a worker terminated during pending work leaves nothing behind", async () => {
  const script = `${prelude}
    addon.setGate(false);
    const worker = ${worker(`${busy} parentPort.postMessage(0); for (;;) addon.squares(0);`)};
    worker.on("message", async () => {
      const terminated = worker.terminate();
      setTimeout(() => addon.setGate(true), 50);
      await terminated;
      console.log(addon.liveCount());
    });`;
  expect(await runScript(script)).toBe("0");
});

test("a worker can be the only one to load the addon", async () => {
  const script = `${worker(busy)}.on("exit", (code) => console.log(code));`;
  expect(await runScript(script)).toBe("0");
});
