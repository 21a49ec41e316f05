// `cresset serve` as a process: its URL, its log, its options and its signals.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test, vi } from "vitest";
import { stateAt, stateFolder } from "../support/state-folder.ts";
import { cresset, executable, saveFile } from "./run.ts";

const [early, late] = [stateAt(64), stateAt(128)];

async function serve(...args) {
  const folder = stateFolder({ "a.ssz": early.bytes });
  const child = spawn(process.execPath, [executable, "serve", folder.path, "--port=0", ...args]);
  onTestFinished(() => void child.kill("SIGKILL"));
  const ended = once(child, "close");
  const logs = [];
  createInterface(child.stderr).on("line", (line) => logs.push(JSON.parse(line)));
  const [url] = await once(createInterface(child.stdout), "line");
  const root = (id, headers) => fetch(`${url}/eth/v1/beacon/states/${id}/root`, { headers });
  const until = (check) => vi.waitFor(check, 10_000);
  const logged = (event) => until(() => expect(logs.map((line) => line.event)).toContain(event));
  return { ...folder, child, ended, url, logs, root, until, logged };
}

test.each(["SIGTERM", "SIGINT"])("it prints its URL, serves, and stops on %s", async (signal) => {
  const { child, ended, url, root, logs } = await serve("--finalized", "--memory", "1MiB");
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:[1-9]\d*$/);
  const body = await (await root("finalized")).json();
  expect(body).toMatchObject({ finalized: true, data: { root: early.root } });
  child.kill(signal);
  expect(await ended).toEqual([0, null]);
  expect(logs.at(-1)).toMatchObject({ level: "info", event: "stopped" });
});

test("SIGHUP finds new files and new limits, and a bad file leaves the old ones", async () => {
  const limits = (limit) =>
    saveFile("limits.yaml", `tiers: { anonymous: { limit: ${limit}, window: 1h } }`);
  const server = await serve("--limits", limits(5000), "--rescan-interval", "1h");
  const policy = async () => (await server.root("head")).headers.get("RateLimit-Policy");
  expect(await policy()).toContain("5000");
  server.save("b.ssz", late.bytes);
  limits(7000);
  server.child.kill("SIGHUP");
  await server.until(async () => expect(await policy()).toContain("7000"));
  await server.until(async () => expect((await server.root("128")).status).toBe(200));
  limits("many");
  server.child.kill("SIGHUP");
  await server.logged("reload_failed");
  expect(await policy()).toContain("7000");
});

test("options reach the server", async () => {
  const origins = ["--cors", "https://a.example", "--cors", "https://b.example"];
  const quiet = ["--no-limits", "--no-metrics", "--log-level=ERROR", "--trust-proxy", "1"];
  const { root, url, logs, child, ended } = await serve(...origins, ...quiet);
  const { headers } = await root("head", { Origin: "https://a.example" });
  expect(headers.get("Access-Control-Allow-Origin")).toBe("https://a.example");
  expect(headers.get("RateLimit-Policy")).toBeNull();
  expect((await fetch(`${url}/metrics`)).status).toBe(404);
  child.kill();
  await ended;
  expect(logs).toEqual([]);
});

test("a warning is a line of its log like any other", async () => {
  const { root, logs, logged } = await serve("--trust-proxy", "1");
  await root("head");
  await logged("warning");
  expect(logs).toContainEqual(
    expect.objectContaining({ level: "warn", code: "CRESSET_SHARED_KEY" }),
  );
});

test("it outlives the reader of its log", async () => {
  const { child, ended, root } = await serve();
  child.stderr.destroy();
  for (let count = 0; count < 3; count++) expect((await root("head")).status).toBe(200);
  child.kill();
  expect(await ended).toEqual([0, null]);
});

test("it stops though the reader of its log has stalled", async () => {
  const { child, url } = await serve("--stop-timeout", "200ms", "--no-limits");
  child.stderr.pause();
  // A line has 256 characters of the path, so these fill the pipe several times over.
  const path = `${url}/eth/v1/beacon/states/${"1".repeat(300)}/root`;
  const ask = async () => (await fetch(path)).arrayBuffer();
  for (let round = 0; round < 100; round++) await Promise.all(Array.from({ length: 10 }, ask));
  child.kill();
  expect(await once(child, "exit")).toEqual([0, null]);
});

test("idle connections leave it descriptors for its files, and room for a client", async () => {
  const { path } = stateFolder({ "a.ssz": early.bytes, "b.ssz": late.bytes });
  const command = [process.execPath, executable, "serve", path, "--port=0"];
  const child = spawn("sh", ["-c", 'ulimit -n 256 && exec "$@"', "sh", ...command]);
  onTestFinished(() => void child.kill("SIGKILL"));
  const [url] = await once(createInterface(child.stdout), "line");
  for (let count = 0; count < 300; count++) {
    const socket = connect(Number(new URL(url).port), "127.0.0.1").on("error", () => {});
    onTestFinished(() => void socket.destroy());
    await once(socket, "connect");
  }
  const response = await fetch(`${url}/eth/v1/beacon/states/64/root`);
  expect(await response.json()).toMatchObject({ data: { root: early.root } });
});

test("a port that is taken is named", async () => {
  const { url, path } = await serve();
  const { port } = new URL(url);
  const result = cresset(["serve", path, "--port", port], { timeout: 20_000 });
  expect(result).toMatchObject({ status: 1, stdout: "" });
  expect(result.stderr).toMatch(new RegExp(`^error: .*${port}`, "m"));
});

const file = saveFile("served.ssz", early.bytes);

test.each([
  [[], 2, /missing required argument/],
  [[file, "--port", "65536"], 2, /0 to 65535/],
  [[file, "--memory", "lots"], 2, /such as 3GiB/],
  [[file, "--log-level", "loud"], 2, /debug, info/],
  [[`${file}.absent`], 1, /absent: expected a folder/],
  [[file, "--memory", "1kB"], 1, /--memory raises/],
  [[file, "--limits", `${file}.absent`], 1, /absent/],
  [[file, "--trust-proxy", "true"], 1, /expected an address/],
])("bad start %#", (args, status, message) => {
  const result = cresset(["serve", "--port=0", ...args], { timeout: 20_000 });
  expect(result).toEqual({ status, stdout: "", stderr: expect.stringMatching(message) });
  expect(result.stderr).not.toMatch(/^\s+at /m);
});
