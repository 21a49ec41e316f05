// The course that every contender of the queries suite runs, on a state that is already open.

import { createHash } from "node:crypto";
import { type Sample, timed, warmRate } from "../harness/sample.ts";

export type QueriesInput = { path: string; validatorCount: number; shuffleCount: number };

type Validator = { pubkey: Uint8Array; effectiveBalance: number; exitEpoch: number };

export type Queries = {
  state: {
    epoch: number;
    getValidator(index: number): Validator;
    getValidatorsByStatus(statuses: Set<string>, epoch: number): Validator[];
  };
  findKey(pubkey: Uint8Array): number | null;
  unshuffleList(indices: Uint32Array, seed: Uint8Array, rounds: number): Uint32Array;
};

const mainnetRoundCount = 90;
/** Spelled out, because lodestar-z finds nothing for the group `active`. */
const activeStatuses = new Set(["active_ongoing", "active_exiting", "active_slashed"]);

export async function runQueriesCourse(
  { validatorCount, shuffleCount }: QueriesInput,
  open: () => Queries | Promise<Queries>,
): Promise<Sample> {
  const [{ state, findKey, unshuffleList }, openSeconds] = await timed(open);
  // The last key is the worst case for a scan.
  const { pubkey } = state.getValidator(validatorCount - 1);
  const [index, lookupSeconds] = await timed(() => findKey(pubkey));

  const scattered = (iteration: number): Validator =>
    state.getValidator((Math.imul(iteration, 0x9e3779b1) >>> 0) % validatorCount);
  const getValidatorRate = warmRate(scattered);

  const indices = Uint32Array.from({ length: shuffleCount }, (_, position) => position);
  const seed = new Uint8Array(32).fill(7);
  const [shuffled, shuffleSeconds] = await timed(() =>
    unshuffleList(indices, seed, mainnetRoundCount),
  );
  const [active, listSeconds] = await timed(() =>
    state.getValidatorsByStatus(activeStatuses, state.epoch),
  );
  return {
    answers: {
      index: String(index),
      validators: digest(Array.from({ length: 100 }, (_, iteration) => scattered(iteration))),
      shuffled: createHash("sha256").update(shuffled).digest("hex"),
      active: digest(active),
    },
    figures: {
      getValidatorNanoseconds: 1e9 / getValidatorRate,
      listSeconds,
      shuffleMs: 1000 * shuffleSeconds,
      firstLookupMs: 1000 * lookupSeconds,
      fileToFirstLookupSeconds: openSeconds + lookupSeconds,
    },
  };
}

function digest(validators: Validator[]): string {
  const hash = createHash("sha256");
  for (const { pubkey, effectiveBalance, exitEpoch } of validators) {
    hash.update(pubkey).update(`${effectiveBalance},${exitEpoch}`);
  }
  return hash.digest("hex");
}
