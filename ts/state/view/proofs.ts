// Merkle proofs.

import { setImmediate } from "node:timers/promises";
import { addon } from "../../addon/addon.ts";
import { CressetError } from "../../error.ts";
import { checkOptionNames } from "../../options.ts";
import { type Proof, proveGindex } from "../proof.ts";
import {
  type Anchor,
  type AnchorHeader,
  blockAnchor,
  nodeAnchor,
  ownHeader,
} from "../proof-anchor.ts";
import { concatGindices, toGindex } from "../proof-gindex.ts";
import { type CompactMultiProof, type MultiProof, splitChunks } from "../proof-multi.ts";
import { OperationQueries } from "./operations.ts";

/** A path, or a generalized index under the state's root. */
export type ProofTarget = string | bigint | number;

export interface ProofOptions {
  /** Where the proof ends: `"state"` (the default), `"block"`, or a node above the target. */
  anchor?: ProofTarget;
  /** Proves this gindex, counted from the target, in place of the target itself. */
  below?: bigint | number;
  /** The block to anchor to, in place of the state's latest one. Implies `anchor: "block"`. */
  header?: AnchorHeader;
}

export interface SyncCommitteeWitness {
  /** From the two committees' parent up. Empty from Gloas on, where they are no siblings. */
  witness: Uint8Array[];
  currentSyncCommitteeRoot: Uint8Array;
  nextSyncCommitteeRoot: Uint8Array;
  /** From Gloas on. */
  currentSyncCommitteeBranch?: Uint8Array[];
  /** From Gloas on. */
  nextSyncCommitteeBranch?: Uint8Array[];
}

/** A validator's proof takes about 11 kB of heap, and V8 ends the process when that is full. */
const proofCountMax = 2 ** 15;
const multiProofTargetCountMax = 2 ** 19;
const proofsPerTurn = 128;

export class ProofQueries extends OperationQueries {
  /**
   * Proves the node at a path or a generalized index. The leaf of a packed element, such as a
   * balance, is the chunk that holds it.
   *
   * @throws CressetError `invalid_path`, `index_out_of_range`, `invalid_gindex`, `invalid_anchor`,
   * or `block_mismatch` for a block that does not commit to this state.
   * @example
   * state.prove("validators[5]", { anchor: "block" });
   * state.prove("balances[5]", { anchor: "balances" });
   */
  prove(target: ProofTarget, options?: ProofOptions): Proof {
    if (options !== undefined) return this.proveMany([target], options)[0] as Proof;
    const gindex = typeof target === "string" ? this.native.gindexOf(target) : target;
    return proveGindex(this.native, gindex);
  }

  /**
   * A proof for each of up to 32,768 targets, in their order.
   *
   * @throws CressetError as `prove`, or `too_large`.
   */
  proveMany(targets: readonly ProofTarget[], options: ProofOptions = {}): Proof[] {
    const gindices = this.#locate(targets, options, proofCountMax);
    const anchor = this.#anchor(options);
    return gindices.map((gindex) => this.#proveUnder(anchor, gindex));
  }

  /** As `proveMany`, letting the event loop run meanwhile. Keep the view open until it settles. */
  async proveManyAsync(
    targets: readonly ProofTarget[],
    options: ProofOptions = {},
  ): Promise<Proof[]> {
    const gindices = this.#locate(targets, options, proofCountMax);
    await this.hashTreeRootAsync();
    const anchor = this.#anchor(options);
    const proofs: Proof[] = [];
    for (const gindex of gindices) {
      if (proofs.push(this.#proveUnder(anchor, gindex)) % proofsPerTurn === 0) await setImmediate();
    }
    return proofs;
  }

  /**
   * One proof of all the targets, in the specification's form.
   *
   * @throws CressetError as `prove`, or `too_large` past 524,288 nodes.
   */
  proveMulti(targets: readonly ProofTarget[], options: ProofOptions = {}): MultiProof {
    const gindices = this.#locate(targets, options, multiProofTargetCountMax);
    return toMultiProof(this.#anchor(options), gindices, addon.proveMulti(this.native, gindices));
  }

  /** As `proveMulti`, off the event loop. Keep the view open until it settles. */
  async proveMultiAsync(
    targets: readonly ProofTarget[],
    options: ProofOptions = {},
  ): Promise<MultiProof> {
    const gindices = this.#locate(targets, options, multiProofTargetCountMax);
    const nodes = await addon.proveMultiAsync(this.native, gindices);
    return toMultiProof(this.#anchor(options), gindices, nodes);
  }

  /**
   * Lodestar's compact multiproof, under the state's root. See `computeDescriptor`.
   *
   * @throws CressetError `invalid_descriptor`, or `invalid_gindex` if it leaves the state's tree.
   */
  createMultiProof(descriptor: Uint8Array): CompactMultiProof {
    const leaves = splitChunks(addon.createMultiProof(this.native, descriptor));
    return { type: "compactMulti", leaves, descriptor: new Uint8Array(descriptor) };
  }

  /** As `createMultiProof`, off the event loop. */
  async createMultiProofAsync(descriptor: Uint8Array): Promise<CompactMultiProof> {
    const pending = addon.createMultiProofAsync(this.native, descriptor);
    const copy = new Uint8Array(descriptor);
    return { type: "compactMulti", leaves: splitChunks(await pending), descriptor: copy };
  }

  /** The witnesses of `prove(gindex)`, leaf first. */
  getSingleProof(gindex: bigint | number): Uint8Array[] {
    return proveGindex(this.native, gindex).witnesses;
  }

  /** A light client update's `finality_branch`. */
  getFinalizedRootProof(): Uint8Array[] {
    return this.prove("finalized_checkpoint.root").witnesses;
  }

  /** @throws CressetError `wrong_fork` before Altair. */
  getSyncCommitteesWitness(): SyncCommitteeWitness {
    this.requireFork("altair", "getSyncCommitteesWitness");
    const current = this.prove("current_sync_committee");
    const next = this.prove("next_sync_committee");
    const roots = { currentSyncCommitteeRoot: current.leaf, nextSyncCommitteeRoot: next.leaf };
    if ((current.gindex ^ 1n) === next.gindex) {
      return { witness: current.witnesses.slice(1), ...roots };
    }
    return {
      witness: [],
      ...roots,
      currentSyncCommitteeBranch: current.witnesses,
      nextSyncCommitteeBranch: next.witnesses,
    };
  }

  /**
   * The generalized index of a path under the state's root. It differs between forks.
   *
   * @throws CressetError `invalid_path` or `index_out_of_range`.
   */
  gindexOf(path: string): bigint {
    return this.native.gindexOf(path);
  }

  /**
   * The leaf of `prove(target)`: a value's hash tree root, or the chunk of a packed element.
   *
   * @throws CressetError `invalid_path`, `index_out_of_range` or `invalid_gindex`.
   */
  rootOf(target: ProofTarget): Uint8Array {
    return addon.nodeRoot(this.native, this.#gindex(target, "target"));
  }

  #gindex(target: ProofTarget, name: string): bigint {
    return typeof target === "string" ? this.gindexOf(target) : toGindex(target, name);
  }

  #locate(targets: readonly ProofTarget[], options: ProofOptions, countMax: number): bigint[] {
    checkOptionNames(options, { anchor: true, below: true, header: true }, "prove");
    if (!Array.isArray(targets)) {
      throw new TypeError(`targets: expected an array, got ${typeof targets}.`);
    }
    if (targets.length > countMax) {
      const message = `expected at most ${countMax} targets, got ${targets.length}. Split them.`;
      throw new CressetError("too_large", message);
    }
    const gindices = Array.from(targets, (target) => this.#gindex(target, "target"));
    if (options.below === undefined) return gindices;
    const below = toGindex(options.below, "below");
    return gindices.map((gindex) => concatGindices(gindex, below));
  }

  #anchor({ header, anchor = header === undefined ? "state" : "block" }: ProofOptions): Anchor {
    if (anchor === "block") return blockAnchor(this.native, header ?? this.#ownHeader());
    if (header !== undefined) {
      const message = `expected the anchor "block" beside a header, got ${String(anchor)}.`;
      throw new CressetError("invalid_anchor", message);
    }
    const top = anchor === "state" ? 1n : this.#gindex(anchor, "anchor");
    return nodeAnchor(this.native, top, String(anchor));
  }

  #ownHeader(): AnchorHeader {
    const latest = this.get("latest_block_header") as unknown as AnchorHeader;
    return ownHeader(this.native, latest, this.get("slot") as bigint);
  }

  #proveUnder(anchor: Anchor, target: bigint): Proof {
    const gindex = anchor.gindex(target);
    const { leaf, witnesses } = proveGindex(this.native, target);
    return { root: anchor.root(), leaf, gindex, witnesses: anchor.witnesses(witnesses) };
  }
}

function toMultiProof(anchor: Anchor, targets: bigint[], nodes: Uint8Array): MultiProof {
  const gindices = targets.map((target) => anchor.gindex(target));
  const leaves = splitChunks(nodes);
  const witnesses = anchor.witnesses(leaves.splice(targets.length));
  return { root: anchor.root(), leaves, gindices, witnesses };
}
