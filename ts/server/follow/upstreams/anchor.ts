// Finds the block that a follower starts from: the one that most upstreams have finalized, or the
// one that the operator trusts.

import { CressetError } from "../../../error.ts";
import { why } from "../../chain/faults.ts";
import { type Header, ifAbsent, member, toRoot, toWhole } from "./answers.ts";
import type { Upstream } from "./upstream.ts";
import { gather, majority, type Votes } from "./votes.ts";

/** A node may have no genesis block, and then only the genesis state's root is known. */
type Point = Pick<Header, "slot" | "stateRoot"> & { root: string | undefined };

export interface Anchor extends Point {
  /** Those who have it. */
  holders: Upstream[];
  /** Those of whom most must agree on whatever the root does not prove. */
  voters: Upstream[];
  isTrusted: boolean;
}

/** @throws CressetError `no_quorum`, or the error of the only upstream. */
export async function agreeOnAnchor(
  all: Upstream[],
  graceMs: number,
  signal: AbortSignal,
): Promise<Anchor> {
  const isSettled = (points: Point[]): boolean => !!majority(points.map(keyOf), all.length);
  const votes = await gather(all, { ask: finalizedOf, isSettled, graceMs, signal });
  const points = new Map([...votes.answers.values()].map((point) => [keyOf(point), point]));
  const agreed = majority([...votes.answers.values()].map(keyOf), all.length);
  for (const [key, point] of [...points].sort(([, a], [, b]) => b.slot - a.slot)) {
    if (agreed !== undefined && key !== agreed) continue;
    const holders = await holdersOf(point, votes.answers, agreed === undefined, signal);
    // Of genesis, it is the state's root that they agree on.
    const root = point.slot === 0 ? undefined : point.root;
    if (2 * holders.length > all.length)
      return { ...point, root, holders, voters: all, isTrusted: false };
  }
  signal.throwIfAborted();
  if (all.length === 1) throw [...votes.errors.values()][0];
  const needed = `${Math.floor(all.length / 2) + 1} of the ${all.length} upstreams`;
  const message = `expected ${needed} to agree on a finalized checkpoint. ${describe(all, votes)}`;
  throw new CressetError("no_quorum", message);
}

/** @throws CressetError `untrusted_checkpoint`, or `node_unavailable` if no upstream answers. */
export async function findTrusted(
  all: Upstream[],
  root: string,
  graceMs: number,
  signal: AbortSignal,
): Promise<Anchor> {
  const ask = (upstream: Upstream, signal: AbortSignal): Promise<Point> =>
    upstream.header(root, signal).catch(async (error) => {
      ifAbsent(error);
      // Whether it is the trusted one shows once its state is here.
      const finalized = await finalizedOf(upstream, signal);
      if (finalized.root === undefined) return finalized;
      const message = `${upstream.name} lacks it, and has finalized ${finalized.root}.`;
      throw new CressetError("untrusted_checkpoint", message);
    });
  const isSettled = (points: Point[]): boolean => points.some((point) => point.root === root);
  const votes = await gather(all, { ask, isSettled, graceMs, signal });
  const points = [...votes.answers.values()];
  const point = points.find((each) => each.root === root) ?? points[0];
  if (point !== undefined) {
    const holders = await holdersOf(point, votes.answers, false, signal);
    return { ...point, root, holders, voters: holders, isTrusted: true };
  }
  const isDown = [...votes.errors.values()].every(
    (error) => why(error).code === "node_unavailable",
  );
  const message = `no upstream gives the trusted block ${root}. ${describe(all, votes)}`;
  if (isDown) throw new CressetError("node_unavailable", message);
  throw new CressetError("untrusted_checkpoint", message);
}

async function finalizedOf(upstream: Upstream, signal: AbortSignal): Promise<Point> {
  const { name } = upstream;
  const header = await upstream.header("finalized", signal).catch(ifAbsent);
  if (header !== undefined) return header;
  const data = await upstream.data("/eth/v1/beacon/states/head/finality_checkpoints", signal);
  if (toWhole(name, member(data, "finalized", "epoch")) > 0) {
    return upstream.header(toRoot(name, member(data, "finalized", "root")), signal);
  }
  const genesis = await upstream.header("genesis", signal).catch(ifAbsent);
  return (
    genesis ?? {
      root: undefined,
      slot: 0,
      stateRoot: await stateRootOf(upstream, "genesis", signal),
    }
  );
}

export async function stateRootOf(
  upstream: Upstream,
  id: string | number,
  signal: AbortSignal,
): Promise<string> {
  const data = await upstream.data(`/eth/v1/beacon/states/${id}/root`, signal);
  return toRoot(upstream.name, member(data, "root"));
}

/** Finality reaches nodes at different moments, so one that is ahead vouches for earlier blocks. */
async function holdersOf(
  point: Point,
  finalized: Map<Upstream, Point>,
  asksThoseAhead: boolean,
  signal: AbortSignal,
): Promise<Upstream[]> {
  const asking = [...finalized].map(async ([upstream, own]) => {
    if (keyOf(own) === keyOf(point)) return [upstream];
    if (!asksThoseAhead || own.slot <= point.slot) return [];
    const earlier = await upstream.header(point.slot, signal).catch(() => undefined);
    return earlier !== undefined && keyOf(earlier) === keyOf(point) ? [upstream] : [];
  });
  return (await Promise.all(asking)).flat().sort((a, b) => a.number - b.number);
}

function keyOf({ slot, root, stateRoot }: Point): string {
  return slot === 0 || root === undefined ? `genesis state ${stateRoot}` : `block ${root}`;
}

function describe(all: Upstream[], { answers, errors }: Votes<Point>): string {
  const lines = all.map((upstream) => {
    const point = answers.get(upstream);
    if (point === undefined) return upstream.faultOf(errors.get(upstream)).reason;
    return `${upstream.name} has the ${keyOf(point)} of slot ${point.slot}.`;
  });
  return lines.join(" ");
}
