// A fault of the system is 503 while it lasts, and leaves no trace.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, rmSync } from "node:fs";
import { Agent, get } from "node:http";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { eraGroup } from "../support/era.ts";
import { blockAt, stateAt, stateFolder } from "../support/state-folder.ts";
import { asSsz, blockPath, rootPath } from "./folder-server.ts";

/** Root may read anything, so it becomes `nobody` once the server runs. */
const program = `
  import { closeSync, openSync } from "node:fs";
  import { createServer } from "cresset/server";
  const [logs, taken] = [[], []];
  const log = (level, event) => event === "request" || logs.push(event);
  const paths = process.argv[1];
  const server = await createServer({ paths, port: 0, limits: false, rescanInterval: 0, log });
  if (process.getuid() === 0) process.setuid(65534);
  const commands = {
    takeDescriptors() {
      try {
        for (;;) taken.push(openSync("/dev/null"));
      } catch {}
    },
    freeDescriptors: () => taken.splice(0).forEach((descriptor) => closeSync(descriptor)),
    reload: () => server.reload(),
  };
  process.on("message", async (name) => {
    await commands[name]();
    process.send(logs.splice(0));
  });
  process.send(server.url);`;

const [early, head, inEra] = [blockAt(8), blockAt(136), blockAt(20)];
const blocks = new Map([[20, inEra.bytes]]);
const files = {
  early: early.state.bytes,
  head: head.state.bytes,
  block: head.bytes,
  era: eraGroup({ state: stateAt(64).bytes, blocks, slotCount: 64 }),
};
const onDisk = [rootPath(8), rootPath(64), rootPath(early.state.root), ...[136, 20].map(blockPath)];
const absent = [rootPath(9), blockPath(9)];

async function serve() {
  const folder = stateFolder(files);
  chmodSync(folder.path, 0o755);
  const node = [process.execPath, "--input-type=module", "--eval", program, folder.path];
  const stdio = ["ignore", "inherit", "inherit", "ipc"];
  const child = spawn("sh", ["-c", 'ulimit -n 256; exec "$@"', "sh", ...node], { stdio });
  // One connection, which is made while there are descriptors.
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => void child.kill("SIGKILL"));
  const [url] = await once(child, "message");
  const status = async (path) => {
    const headers = path.includes("/blocks/") ? asSsz : {};
    const [response] = await once(get(url + path, { agent, headers }), "response");
    expect(Buffer.concat(await response.toArray()).includes(folder.path)).toBe(false);
    return response.statusCode;
  };
  const expectAll = async (paths, expected) => {
    for (const path of paths) expect(await status(path), path).toBe(expected);
  };
  const run = async (command) => {
    child.send(command);
    return (await once(child, "message"))[0];
  };
  await expectAll([rootPath("head")], 200);
  await run("reload");
  return { ...folder, run, expectAll };
}

if (process.platform !== "win32") {
  describe.each([
    ["no descriptor is free", (it, on) => it.run(on ? "takeDescriptors" : "freeDescriptors")],
    ["the folder may not be read", (it, on) => chmodSync(it.path, on ? 0 : 0o755)],
    ["the folder may only be listed", (it, on) => chmodSync(it.path, on ? 0o444 : 0o755)],
    [
      "the files may not be read",
      (it, on) => {
        for (const name of Object.keys(files)) chmodSync(join(it.path, name), on ? 0 : 0o644);
      },
    ],
  ])("while %s", (_, setFault) => {
    test("the head is served, and the rest is 503 until it passes", async () => {
      const server = await serve();
      await setFault(server, true);
      await server.expectAll(onDisk, 503);
      expect(await server.run("reload")).not.toContain("file_removed");
      expect(await server.run("reload")).toEqual([]);
      await server.expectAll([rootPath("head"), "/eth/v1/node/health"], 200);
      await server.expectAll([...onDisk, ...absent], 503);
      await setFault(server, false);
      await server.expectAll(onDisk, 200);
      await server.run("reload");
      await server.expectAll(absent, 404);
    });
  });

  test("a file that never could be read is skipped, and hides no 404", async () => {
    const server = await serve();
    const path = server.save("private", stateAt(9).bytes);
    chmodSync(path, 0);
    expect(await server.run("reload")).toEqual(["file_skipped"]);
    await server.expectAll(absent, 404);
    chmodSync(path, 0o644);
    await server.run("reload");
    await server.expectAll([rootPath(9)], 200);
    rmSync(path);
    expect(await server.run("reload")).toContain("file_removed");
  });
}
