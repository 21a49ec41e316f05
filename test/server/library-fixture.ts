// A library on a folder of its own, which looks at the folder only when told to.

import { onTestFinished } from "vitest";
import { StateLibrary } from "../../ts/server/library/library.ts";
import { stateFolder } from "../support/state-folder.ts";

export async function openLibrary(files, options = {}) {
  const folder = stateFolder(files);
  const logs = [];
  const log = (level, event, fields) => logs.push({ level, event, ...fields });
  const library = await StateLibrary.open({
    paths: [folder.path],
    rescanInterval: 0,
    log,
    ...options,
  });
  onTestFinished(() => library.close());
  const entryOf = async (id) => {
    const { entry, release } = await library.acquire(id);
    release();
    return entry;
  };
  const rootOf = async (id) => (await entryOf(id)).root;
  const skips = () => logs.filter(({ event }) => event.endsWith("_skipped"));
  return { ...folder, library, logs, skips, entryOf, rootOf };
}
