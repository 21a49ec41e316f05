// Fetches blocks from upstreams, and checks that each is the one that was asked for.

import { CressetError } from "../../../error.ts";
import { BeaconBlockView, type PresetName } from "../../../state/index.ts";
import type { Answer } from "../../../state/node/client.ts";
import { invalidAnswer, isNotFound } from "../../../state/node/faults.ts";
import { ambiguousFork } from "../../../state/node/open-url.ts";
import { toHex } from "../../chain/ids.ts";
import { Scope } from "./timings.ts";
import type { Manner, Upstream } from "./upstream.ts";

export interface Fetched {
  /** Yours to close. */
  view: BeaconBlockView;
  /** SSZ. */
  bytes: Uint8Array;
  root: string;
  optimistic: boolean;
  upstream: Upstream;
}

export interface BlockRequest {
  preset: PresetName | undefined;
  manner: Manner;
  signal: AbortSignal;
}

const requestCountMax = 8;
/** A node that was pruned answers 404 for millions of slots. */
const emptyRunMax = 8192;

/** `id` is a root or a slot. @throws CressetError `unknown_fork`, or as `NodeClient`. */
export function fetchBlock(
  upstream: Upstream,
  id: string | number,
  { preset, manner, signal }: BlockRequest,
): Promise<Fetched> {
  return upstream.ask(manner, signal, async (client, signal) => {
    const answer = await client.block(id, { signal });
    const view = client.parsing(answer, () => toView(answer, preset));
    try {
      if (!view.signed || view.blinded || view.envelope) {
        throw invalidAnswer(answer.label, "a whole signed block", "a part of one");
      }
      const root = toHex(view.hashTreeRoot());
      const got = typeof id === "number" ? view.slot : root;
      if (got !== id) throw invalidAnswer(answer.label, `the block ${id}`, `the block ${got}`);
      // Most nodes do not say beside SSZ. A block is verified at the latest when their head is.
      const optimistic = answer.executionOptimistic ?? upstream.head?.optimistic ?? false;
      const { bytes } = answer.body;
      // SSZ starts with the offset of the message. Anything else came as JSON, or compressed.
      return {
        view,
        bytes: bytes[0] === 100 ? bytes : view.serialize(),
        root,
        optimistic,
        upstream,
      };
    } catch (error) {
      view.close();
      throw error;
    }
  });
}

function toView(answer: Answer, preset: PresetName | undefined): BeaconBlockView {
  try {
    if (!answer.isForkUnknown) {
      return BeaconBlockView.createFromBytes(answer.body.bytes, {
        preset,
        fork: ambiguousFork(answer),
      });
    }
  } catch (error) {
    if (!(error instanceof CressetError) || error.code === "out_of_memory") throw error;
    // Whatever the parser calls it, it is this answer that is at fault, and not the chain.
    if (error.code !== "unsupported_fork") throw new CressetError("invalid_answer", error.message);
  }
  const message = "the block is of a fork that this cresset does not know. A later one may.";
  throw new CressetError("unknown_fork", message);
}

/**
 * The block from whoever gives it first. Each is asked when the one before has failed, or has taken
 * `graceMs`. If none has it, this throws the first one's error.
 */
export async function fetchFromAny(
  upstreams: Upstream[],
  root: string,
  graceMs: number,
  request: BlockRequest,
): Promise<Fetched> {
  const scope = new Scope([request.signal]);
  const asked: Promise<Fetched>[] = [];
  let timer: NodeJS.Timeout | undefined;
  let winner: Fetched | undefined;
  try {
    for (const upstream of upstreams) {
      const pending = fetchBlock(upstream, root, { ...request, signal: scope.signal });
      asked.push(pending);
      if (asked.length === upstreams.length) break;
      const turn = new Promise<undefined>((resolve) => {
        timer = setTimeout(resolve, graceMs, undefined);
        pending.catch(() => resolve(undefined));
      });
      winner = await Promise.race([Promise.any(asked).catch(() => undefined), turn]);
      clearTimeout(timer);
      if (winner !== undefined) return winner;
    }
    winner = await Promise.any(asked).catch(() => asked[0] as Promise<Fetched>);
    return winner;
  } finally {
    scope.close();
    for (const pending of asked) discard(pending, winner);
  }
}

/** Both ends are included. Slots that the upstream has no block for are left out. */
export async function* fetchRange(
  upstream: Upstream,
  first: number,
  last: number,
  request: BlockRequest,
): AsyncGenerator<Fetched, void> {
  const scope = new Scope([request.signal]);
  const queue: Promise<Fetched | undefined>[] = [];
  const ask = (slot: number): Promise<Fetched | undefined> =>
    fetchBlock(upstream, slot, { ...request, signal: scope.signal }).catch((error) => {
      if (!isNotFound(error)) throw error;
      return undefined;
    });
  try {
    for (let slot = first, next = first, emptyRun = 0; slot <= last; slot++) {
      while (next <= last && queue.length < requestCountMax) {
        queue.push(ask(next++));
        queue.at(-1)?.catch(() => {});
      }
      const block = await queue.shift();
      emptyRun = block === undefined ? emptyRun + 1 : 0;
      if (block !== undefined) yield block;
      if (emptyRun <= emptyRunMax) continue;
      const message = `${upstream.name} has no block in slots ${slot - emptyRunMax} to ${slot}.`;
      throw new CressetError("no_blocks", `${message} It may have pruned them.`);
    }
  } finally {
    scope.close();
    for (const pending of queue) discard(pending);
  }
}

function discard(pending: Promise<Fetched | undefined>, kept?: Fetched): void {
  pending.then(
    (block) => block !== kept && block?.view.close(),
    () => {},
  );
}
