// What the limiter's tests run in other processes and threads, on the built package. The arguments
// name a job and the limiter's options. Each message opens a limiter, and gets the job's result.

import cluster from "node:cluster";
import { once } from "node:events";
import { openSync, writeSync } from "node:fs";
import { parentPort } from "node:worker_threads";
import { Limiter } from "../../dist/limiter/index.js";

const jobs = {
  /** Goes over the keys `rounds` times, and counts the calls admitted. */
  take(limiter, { keyCount, rounds }) {
    let admitted = 0;
    for (let call = 0; call < keyCount * rounds; call++) {
      if (limiter.check("api", `key ${Math.floor(call / rounds)}`).allowed) admitted++;
    }
    return admitted;
  },

  takeAll(limiter, { checks, rounds }) {
    let admitted = 0;
    for (let call = 0; call < rounds; call++) if (limiter.checkAll(checks).allowed) admitted++;
    return admitted;
  },

  /** Logs `remaining` for each call admitted, until one is denied. */
  hammer(limiter, { log, burstSize }) {
    const [descriptor, burst] = [openSync(log, "a"), new Uint32Array(burstSize)];
    for (;;) {
      for (let count = 0; count < burstSize; count++) {
        const { allowed, reason, remaining } = limiter.check("api", "hot");
        burst[count] = remaining;
        if (allowed) continue;
        writeSync(descriptor, burst.subarray(0, count));
        return reason;
      }
      writeSync(descriptor, burst);
    }
  },

  /** Gives the most threads that it saw holding a lease at once. */
  crowd(limiter, { inside, rounds }) {
    let most = 0;
    for (let round = 0; round < rounds; round++) {
      const lease = limiter.acquire("jobs", "hot");
      if (!lease.allowed) continue;
      most = Math.max(most, Atomics.add(inside, 0, 1) + 1);
      if (round % 500 === 0) Atomics.wait(inside, 0, Atomics.load(inside, 0), 1);
      if (!lease.renew()) return Infinity;
      most = Math.max(most, Atomics.sub(inside, 0, 1));
      lease.release();
    }
    return most;
  },

  /** Takes, renews and releases a lease for ever, and logs a byte for each 200 tries. */
  churn(limiter, { log }) {
    const descriptor = openSync(log, "a");
    for (let round = 1; ; round++) {
      const lease = limiter.acquire("jobs", "hot");
      lease.renew();
      lease.release();
      if (round % 200 === 0) writeSync(descriptor, ".");
    }
  },

  /** Reports the process's size after each wave of new keys. */
  flood(limiter, { waveCount, waveSize }) {
    while (limiter.check("api", "denied").allowed);
    limiter.block("api", "blocked", "1h");
    const sizes = Array.from({ length: waveCount }, (_, wave) => {
      for (let key = 0; key < waveSize; key++) limiter.check("api", `${wave}:${key}`);
      globalThis.gc();
      return process.memoryUsage.rss();
    });
    const reasons = ["denied", "blocked"].map((key) => limiter.check("api", key).reason);
    return { sizes, reasons, stats: limiter.stats() };
  },

  /** With a file, the limiter that reads the count is opened after the step. */
  stepWallClock(limiter, shifts) {
    const [wallMs, startMs] = [Date.now(), performance.now()];
    limiter.check("api", "key");
    return shifts.map((shift) => {
      process.env.WALL_CLOCK_SHIFT = String(shift);
      const decision = (options.file ? open() : limiter).check("api", "key");
      const elapsedMs = performance.now() - startMs;
      const shiftSeconds = Math.round((Date.now() - wallMs - elapsedMs) / 1000);
      return { decision, elapsedMs, shiftSeconds };
    });
  },

  takeInCluster(_, input) {
    cluster.setupPrimary({ args: ["take", process.argv[3]] });
    const workers = Array.from({ length: 4 }, async () => {
      const worker = cluster.fork();
      await once(worker, "message");
      worker.send({ input });
      const [admitted] = await once(worker, "message");
      worker.disconnect();
      return admitted;
    });
    return Promise.all(workers);
  },
};

const { frozenAtMs, ...options } = JSON.parse(process.argv[3]);
const open = () => new Limiter({ ...options, ...(frozenAtMs && { clock: () => frozenAtMs }) });
const send = (message) => (parentPort ? parentPort.postMessage(message) : process.send(message));

(parentPort ?? process).on("message", async ({ input }) => {
  options.file = input.file ?? options.file;
  send(await jobs[process.argv[2]](open(), input));
});
send("loaded");
