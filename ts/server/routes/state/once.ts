// Work that is done once for a state, however many requests wait for it.

import type { BeaconStateView } from "../../../state/index.ts";

type Work<Result> = (state: BeaconStateView) => Promise<Result>;

/** The result lives as long as the view. A failure is not kept. */
export function oncePerState<Result>(work: Work<Result>): Work<Result> {
  const results = new WeakMap<BeaconStateView, Promise<Result>>();
  return (state) => {
    let result = results.get(state);
    if (result === undefined) {
      result = work(state);
      results.set(state, result);
      result.catch(() => results.delete(state));
    }
    return result;
  };
}

/** A state without proposers still has committees, and whoever reads a duty meets its fault. */
export const prepareDuties = oncePerState((state) => state.prepareDutiesAsync().catch(() => {}));

/** Without the index, each lookup of a key would be a pass over the registry. */
export const indexPubkeys = oncePerState((state) => state.indexPubkeysAsync());
