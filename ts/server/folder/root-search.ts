// Hashes states in search of a root: newest first, each once, and in a small share of the time.

import { CressetError } from "../../error.ts";
import type { Catalog, CatalogState } from "./catalog.ts";

/** All searches together may take this long at once, and then this share of the time. */
const searchBurstMs = 2000;
const searchShare = 0.1;

export class RootSearch {
  /** When the time that was spent so far is earned back. */
  private repaidAtMs = 0;
  /** Requests that search at once wait for the same state. */
  private step: Promise<void> | undefined;

  /** `hash` gives a state its root, or shows that it has none; it keeps only the one `wanted`. */
  constructor(
    private readonly catalog: Catalog,
    private readonly hash: (state: CatalogState, wanted: string) => Promise<void>,
  ) {}

  /** @throws CressetError `over_budget` if time runs out. The next search goes on from there. */
  async find(root: string, signal?: AbortSignal): Promise<CatalogState | undefined> {
    for (;;) {
      signal?.throwIfAborted();
      const found = this.catalog.states.find((state) => state.hashed?.root === root);
      const next = this.catalog.states.find(isUnhashed);
      if (found !== undefined || next === undefined) return found;
      if ((this.repaidAtMs - performance.now()) * searchShare > searchBurstMs) {
        const message = "Not every state has been hashed yet. Try again, or ask by slot.";
        throw new CressetError("over_budget", message);
      }
      const startMs = performance.now();
      this.step ??= this.hash(next, root).finally(() => {
        const spentMs = performance.now() - startMs;
        this.repaidAtMs = Math.max(this.repaidAtMs, startMs) + spentMs / searchShare;
        this.step = undefined;
      });
      await this.step;
    }
  }
}

export function isUnhashed(state: CatalogState): boolean {
  return state.hashed === undefined && !state.oversize;
}
