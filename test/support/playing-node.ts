// A stand-in node that plays a chain: move its head, and its states, finality and events follow.

import { ssz } from "./lodestar.ts";
import type { Link } from "./signed-chain.ts";
import { StandInNode } from "./stand-in-node.ts";

const hex = (bytes) => `0x${Buffer.from(bytes).toString("hex")}`;
const checkpointFields = {
  previous_justified: "previousJustifiedCheckpoint",
  current_justified: "currentJustifiedCheckpoint",
  finalized: "finalizedCheckpoint",
};

export class PlayingNode extends StandInNode {
  head: Link;
  /** Without one, it has to be polled. */
  hasStream = true;
  /** Its streams stay open, and say nothing. */
  isStalled = false;
  /** Its execution client has yet to verify the blocks from this slot on. */
  optimisticFrom = Infinity;
  #isDown = false;

  static async play(head: Link, fields = {}): Promise<PlayingNode> {
    const node = Object.assign(await PlayingNode.start(head.config), fields);
    const { genesisTime, genesisValidatorsRoot, config } = head.state;
    node.routes.set("/eth/v1/beacon/genesis", {
      genesis_time: `${genesisTime}`,
      genesis_validators_root: hex(genesisValidatorsRoot),
      genesis_fork_version: hex(config.GENESIS_FORK_VERSION),
    });
    node.moveTo(head);
    return node;
  }

  get stateDownloads(): number {
    return this.requests.filter(({ url }) => url.includes("/debug/beacon/states/")).length;
  }

  /** The blocks of the branch that it leaves are still found by root. */
  moveTo(head: Link): void {
    this.head = head;
    for (const id of this.blocks.keys()) if (!id.startsWith("0x")) this.blocks.delete(id);
    for (const link of head.chain) {
      const block = this.blocks.get(link.root) ?? this.addBlock(link.bytes, { preset: "minimal" });
      for (const id of [`${link.slot}`, "head"]) this.blocks.set(id, block);
    }
    this.blocks.set("genesis", this.blocks.get("0"));
    this.blocks.set("finalized", this.blocks.get(head.finalized.link.root));
    const optimistic = this.isOptimistic(head.slot);
    this.routes.set("/eth/v1/node/syncing", {
      ...{ head_slot: `${head.slot}`, sync_distance: "0", is_syncing: false },
      ...{ is_optimistic: optimistic, el_offline: false },
    });
    if (this.isStalled) return;
    const data = { slot: `${head.slot}`, block: head.root, execution_optimistic: optimistic };
    this.emit("block", data);
    this.emit("head", { ...data, state: head.stateRoot, epoch_transition: head.slot % 8 === 0 });
  }

  /** While it is down, it drops every connection. */
  setDown(isDown: boolean): void {
    this.#isDown = isDown;
    if (isDown) for (const listener of this.listeners) listener.destroy();
  }

  override isOptimistic(slot: number): boolean {
    return slot >= this.optimisticFrom;
  }

  override intercept(path, response): boolean {
    const json = (status, value) =>
      response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(value));
    const [, id, part] = /\/states\/([^/]+)(?:\/(root|finality_checkpoints))?$/.exec(path) ?? [];
    const state = id === undefined ? undefined : this.#stateOf(id);
    const envelope = () => ({ execution_optimistic: this.isOptimistic(state.slot) });
    if (this.#isDown) response.destroy();
    else if (path === "/eth/v1/events" && !this.hasStream) json(404, { code: 404, message: "No" });
    else if (state === undefined) return false;
    else if (part === "root")
      json(200, { ...envelope(), data: { root: hex(state.hashTreeRoot()) } });
    else if (part !== undefined) json(200, { ...envelope(), data: checkpointsOf(state) });
    else {
      const bytes = state.serialize();
      const fork = state.config.getForkName(state.slot);
      response.writeHead(200, { "content-length": bytes.length, "eth-consensus-version": fork });
      response.end(bytes);
    }
    return true;
  }

  #stateOf(id: string) {
    const { head } = this;
    if (id.startsWith("0x")) return head.chain.find(({ stateRoot }) => stateRoot === id)?.state;
    const justified = head.checkpoint(checkpointFields.current_justified).slot;
    const names = { head: head.slot, genesis: 0, finalized: head.finalized.slot, justified };
    const slot = names[id] ?? Number(id);
    return slot <= head.slot ? head.stateAt(slot) : undefined;
  }
}

/** As the Beacon API writes them. */
export function checkpointsOf(state) {
  const toJson = (field) => ssz.phase0.Checkpoint.toJson(state[field].toValue());
  return Object.fromEntries(
    Object.entries(checkpointFields).map(([name, field]) => [name, toJson(field)]),
  );
}
