// A source on a folder of its own, which looks at the folder only when told to.

import { onTestFinished } from "vitest";
import { parseBlockId, parseStateId } from "../../ts/server/chain/ids.ts";
import { FolderSource } from "../../ts/server/folder/folder.ts";
import { stateFolder } from "../support/state-folder.ts";

export async function openFolder(files, options = {}) {
  const folder = stateFolder(files);
  const logs = [];
  const log = (level, event, fields) => logs.push({ level, event, ...fields });
  const opened = await FolderSource.open({
    paths: [folder.path],
    rescanInterval: 0,
    log,
    ...options,
  });
  onTestFinished(() => opened.close());
  /** With ids as a client writes them. */
  const source = Object.assign(opened, {
    lend: async (id, signal) =>
      opened.lendState(typeof id === "string" ? parseStateId(id) : id, signal),
    block: async (id) => opened.readBlock(parseBlockId(id)),
    stats: () => ({ ...opened.status(), ...opened.status().cache }),
  });
  const entryOf = async (id) => {
    const { entry, release } = await source.lend(id);
    release();
    return entry;
  };
  const rootOf = async (id) => (await entryOf(id)).root;
  const skips = () => logs.filter(({ event }) => event.endsWith("_skipped"));
  return { ...folder, source, logs, skips, entryOf, rootOf };
}
