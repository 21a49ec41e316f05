// A server on a folder of its own, which looks at the folder only when told to.

import { onTestFinished } from "vitest";
import { startServer } from "../support/server.ts";
import { stateFolder } from "../support/state-folder.ts";

export const asSsz = { Accept: "application/octet-stream" };
export const rootPath = (id) => `/eth/v1/beacon/states/${id}/root`;
export const blockPath = (id) => `/eth/v2/beacon/blocks/${id}`;

export async function serveFiles(files, options = {}) {
  const folder = stateFolder(files);
  const defaults = { limits: false, rescanInterval: 0, stopTimeout: 0 };
  const server = await startServer([folder.path], { ...defaults, ...options });
  onTestFinished(() => server.close());
  return {
    ...server,
    save: folder.save,
    events: (name) => server.logs.filter(({ event }) => event === name),
    /** The state's root, or else the status. */
    async rootOf(id) {
      const response = await server.get(rootPath(id));
      return (await response.json()).data?.root ?? response.status;
    },
    /** The block's bytes, or else the status. */
    async blockOf(id) {
      const response = await server.get(blockPath(id), asSsz);
      const bytes = Buffer.from(await response.arrayBuffer());
      return response.ok ? bytes : response.status;
    },
    async metric(name) {
      const text = await (await server.get("/metrics")).text();
      return Number(new RegExp(`^cresset_${name} (.*)`, "m").exec(text)[1]);
    },
  };
}
