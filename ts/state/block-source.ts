// A chain's blocks in slot order, from files, folders and era files in any mix.

import { checkOptionNames } from "../options.ts";
import { checkWhole, refusal } from "../refusal.ts";
import { chooseBlocks } from "./block-choice.ts";
import { findBlockFiles } from "./block-files.ts";
import { BlockMerge } from "./block-merge.ts";
import type { BeaconBlockView } from "./block-view.ts";
import { toPath } from "./file-path.ts";
import type { PresetName } from "./names.ts";

export interface ReadBlocksOptions {
  /** The first slot wanted. Earlier blocks are not read. */
  from?: number | undefined;
  /** The last slot wanted. */
  to?: number | undefined;
  /** The chain's preset, which a block's bytes do not always tell. */
  preset?: PresetName | undefined;
}

const readAheadCount = 4;

/**
 * Files are told by their content, whatever their names. States, envelopes and notes are passed
 * over, as are a folder's hidden files and subfolders. Each view is yours to keep or close.
 * That the blocks leave no gap is for `replay` to check.
 *
 * @throws CressetError `block_conflict` for two blocks of one slot that their neighbours do not
 * decide between, `no_blocks`, or as `BeaconBlockView.open` for a cut or damaged block.
 * @example
 * for await (const block of readBlocks(["era/", "blocks/"], { from: 8192 })) {
 *   console.log(block.slot, block.proposerIndex);
 *   block.close();
 * }
 */
export async function* readBlocks(
  paths: string | URL | readonly (string | URL)[],
  options: ReadBlocksOptions = {},
): AsyncGenerator<BeaconBlockView, void> {
  const { from, to, preset } = checkOptions(options);
  const sources = await findBlockFiles(checkPaths(paths), { from, preset });
  yield* readAhead(chooseBlocks(new BlockMerge(sources), to));
}

/** A failure ahead is thrown in its turn, after the blocks before it. */
async function* readAhead(
  blocks: AsyncGenerator<BeaconBlockView, void>,
): AsyncGenerator<BeaconBlockView, void> {
  const ask = (): Promise<IteratorResult<BeaconBlockView, void>> => {
    const pending = blocks.next();
    pending.catch(() => {});
    return pending;
  };
  const queue = Array.from({ length: readAheadCount }, ask);
  try {
    for (let first = await queue.shift(); first && !first.done; first = await queue.shift()) {
      queue.push(ask());
      yield first.value;
    }
  } finally {
    for (const unused of await Promise.allSettled(queue)) {
      if (unused.status === "fulfilled" && !unused.value.done) unused.value.value.close();
    }
    await blocks.return();
  }
}

function checkPaths(paths: unknown): string[] {
  const list: unknown[] = Array.isArray(paths) ? paths : [paths];
  if (list.length === 0) throw refusal("invalid_option", "paths", "at least one path", paths);
  return Array.from(list, (path) => {
    if (typeof path === "string" || path instanceof URL) return toPath(path);
    throw refusal("invalid_option", "paths", "the path of a file or a folder", path);
  });
}

function checkOptions(options: ReadBlocksOptions) {
  checkOptionNames(options, { from: true, to: true, preset: true }, "readBlocks");
  const { from = 0, to = Infinity, preset } = options;
  checkWhole(from, 0, Number.MAX_SAFE_INTEGER, "invalid_option", "from");
  if (to !== Infinity) checkWhole(to, from, Number.MAX_SAFE_INTEGER, "invalid_option", "to");
  return { from, to, preset };
}
