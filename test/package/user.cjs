// A user's program, run in a project that installed cresset. It loads each entry point with no
// peer, calls into the addon through each part, and prints the results:
// `node user.cjs import|require main|worker`.

const { once } = require("node:events");
const { rmSync } = require("node:fs");
const { isMainThread, parentPort, Worker } = require("node:worker_threads");

const [loader, thread] = process.argv.slice(2);
const load = (name) => (loader === "import" ? import(name) : require(name));
const hex = (bytes) => `0x${Buffer.from(bytes).toString("hex")}`;

async function listExports() {
  const paths = Object.keys(require("cresset/package.json").exports);
  const names = paths.filter((path) => !/package.json|kysely|drizzle|knex/.test(path));
  const exports = {};
  for (const name of names.map((path) => `cresset${path.slice(1)}`)) {
    exports[name] = Object.keys(await load(name)).sort();
  }
  return exports;
}

async function readState() {
  const { BeaconStateView, verifyProof } = await load("cresset/state");
  const roots = [];
  for (const mapped of [false, true]) {
    const state = await BeaconStateView.open("states/state.ssz", { mapped });
    await state.hashTreeRootAsync();
    const proof = state.prove("validators[5]");
    roots.push(verifyProof(proof) && hex(proof.root));
    state.close();
  }
  const failure = await BeaconStateView.open("missing.ssz").catch((error) => error.name);
  return { roots, failure };
}

async function shareLimit() {
  const { Limiter } = await load("cresset/limiter");
  const { addressKey } = await load("cresset/http");
  const options = { policies: { api: { limit: 2, window: "1d" } }, file: "limits.bin" };
  const limiters = [new Limiter(options), new Limiter(options), new Limiter(options)];
  const reasons = limiters.map((limiter) => limiter.check("api", addressKey("192.0.2.1")).reason);
  for (const limiter of limiters) limiter.close();
  rmSync(options.file);
  return reasons;
}

async function sealCursor() {
  const { defineCursor } = await load("cresset/cursor");
  const secret = Uint8Array.from({ length: 32 }, (_, index) => index);
  const cursor = defineCursor({ keys: [{ name: "id", type: "bigint", order: "asc" }], secret });
  return String(cursor.decode(cursor.encode({ id: 9007199254740993n })).id);
}

async function serveRoot() {
  const { createServer } = await load("cresset/server");
  const server = await createServer({ paths: ["states"], port: 0 });
  const response = await fetch(`${server.url}/eth/v1/beacon/states/head/root`);
  const { data } = await response.json();
  await server.close();
  return data.root;
}

async function report() {
  if (isMainThread && thread === "worker") {
    const [message] = await once(new Worker(__filename, { argv: [loader, thread] }), "message");
    return message;
  }
  return {
    isMainThread,
    exports: await listExports(),
    state: await readState(),
    reasons: await shareLimit(),
    id: await sealCursor(),
    served: await serveRoot(),
  };
}

report().then((result) => {
  if (isMainThread) console.log(JSON.stringify(result));
  else parentPort.postMessage(result);
});
