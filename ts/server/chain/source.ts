// All that a route may ask of the chain. A folder of files implements it, and so does a follower.

import type { BeaconStateView, ForkName } from "../../state/index.ts";
import type { BlockId, StateId } from "./ids.ts";
import type { Network } from "./network.ts";

/** Roots are `0x` and lower-case hex throughout. */
export interface ChainSource {
  readonly network: Network;
  /** Undefined until there is a state. */
  readonly head: Head | undefined;

  /** @throws CressetError `state_not_found`, `not_retained`, or one that means 503. */
  lendState(id: StateId, signal?: AbortSignal): Promise<Lease>;
  /** What `lendState` would have to compute now. It loads nothing, and does not throw. */
  workForState(id: StateId): Work;
  /**
   * The newest state of these epochs, or the head advanced to the first.
   *
   * @throws CressetError `epoch_out_of_range`, `config_required`, or one that means 503.
   */
  lendWithin(epochs: EpochRange, signal?: AbortSignal): Promise<Lease>;
  /** @throws CressetError `epoch_out_of_range`. */
  workWithin(epochs: EpochRange): Work;

  /** @throws CressetError `block_not_found`, `not_retained`, or one that means 503. */
  readBlock(id: BlockId, signal?: AbortSignal): Promise<Block>;
  /** The blocks of a slot, of a parent, or of both. They need not be canonical. */
  findBlocks(query: BlockQuery, signal?: AbortSignal): Promise<Block[]>;
  /** The last block of each branch, the canonical one first. */
  heads(): Head[];
  /** The recent finalized checkpoints that are known, the newest first. */
  checkpoints(signal?: AbortSignal): Promise<Checkpoint[]>;

  /** Returns the function that ends the subscription. */
  subscribe(listener: (event: ChainEvent) => void): () => void;
  status(): Status;
  /**
   * Comes before saying that something is not here.
   *
   * @throws CressetError `files_unreadable` while a file that cannot be read may hold it.
   */
  requireComplete(): void;
  /** Looks at the disk now. */
  reload(): Promise<void>;
  /** A state that is lent stays open until its release. */
  close(): Promise<void>;
}

/** What the API says about a state or a block beside its data. */
export interface Subject {
  forkName: ForkName;
  slot: number;
  root: string;
  finalized: boolean;
  /** An execution client has yet to verify it, by an upstream's word. */
  optimistic: boolean;
}

export interface Hold {
  state: BeaconStateView;
  /** It may be called twice. */
  release(): void;
  /** Has `giveUp`, which must lead to `release`, called if the head needs this state's room. */
  onReclaim(giveUp: () => void): void;
}

/** A state that is hashed already, and stays open until `release`. */
export interface Lease extends Hold {
  entry: Subject;
}

export interface Block extends Subject {
  /** A `SignedBeaconBlock` as SSZ. */
  bytes: Uint8Array;
  parentRoot: string;
  canonical: boolean;
}

export interface BlockQuery {
  slot?: number | undefined;
  parentRoot?: string | undefined;
}

export interface Head {
  /** Of the head's state. */
  slot: number;
  /** Of its latest block. A folder knows the root only once it has loaded the state. */
  blockSlot: number;
  blockRoot: string | undefined;
  optimistic: boolean;
}

export interface Checkpoint {
  epoch: number;
  blockRoot: string;
  /** Of the state at the epoch's first slot. */
  stateRoot: string;
}

/** Both are included. */
export interface EpochRange {
  first: number;
  last: number;
}

/** Blocks to apply, and epoch transitions to run. */
export interface Work {
  blocks: number;
  epochs: number;
}

/** `data` is the Beacon API's, as it goes on the wire: snake_case, with numbers as strings. */
export interface ChainEvent {
  topic: "head" | "block" | "finalized_checkpoint" | "chain_reorg";
  data: Record<string, string | boolean>;
}

export interface Status {
  /** Null for a folder of files. */
  following: Following | null;
  /** States in the files, and files that are left out. */
  known: number;
  skipped: number;
  cache: CacheStats;
}

export interface Following {
  /** How far the head is behind the clock, and behind the best upstream's head, in slots. */
  lagSlots: number;
  syncDistance: number;
  finalizedEpoch: number;
  reorgs: number;
  /** Why the head cannot move just now. It names no upstream's URL or key, and no path. */
  fault: { code: string; reason: string } | null;
  upstreams: UpstreamStatus[];
}

export interface UpstreamStatus {
  /** Its place among the upstreams, from 1. Anyone may read a status, so it has no address. */
  number: number;
  state: "connecting" | "current" | "lagging" | "down" | "distrusted";
  headSlot: number | null;
  /** Whether its heads come from its event stream, and not by polling. */
  streaming: boolean;
  fault: { code: string; reason: string } | null;
}

export interface CacheStats {
  loaded: number;
  /** What the loaded states count against `budget`. */
  bytes: number;
  budget: number;
  loads: number;
  evictions: number;
}
