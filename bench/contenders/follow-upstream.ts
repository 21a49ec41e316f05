// A beacon node on loopback for the follow suite: one checkpoint, and the blocks that it is given.

import { once } from "node:events";
import { createReadStream, statSync } from "node:fs";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { BeaconBlockView } from "../../ts/state/index.ts";

type Served = { bytes: Buffer; root: string; message: Record<string, string>; signature: string };

const hex = (bytes: Uint8Array): string => `0x${Buffer.from(bytes).toString("hex")}`;

export class Upstream {
  /** When it last began to send a block. */
  sentAtMs = 0;
  private readonly blocks = new Map<string, Served>();
  private readonly listeners = new Set<ServerResponse>();
  private readonly server = createServer(({ url = "" }, response) => this.answer(url, response));

  constructor(
    private readonly statePath: string,
    checkpointBlock: Buffer,
    private readonly genesis: object,
  ) {
    this.blocks.set("finalized", this.add(checkpointBlock));
  }

  async listen(): Promise<string> {
    await once(this.server.listen(0, "127.0.0.1"), "listening");
    return `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  /** Returns the block's state root. */
  announce(bytes: Buffer): string {
    const { root, message } = this.add(bytes);
    const data = JSON.stringify({ slot: message.slot, block: root, execution_optimistic: false });
    for (const listener of this.listeners) listener.write(`event: head\ndata: ${data}\n\n`);
    return message.state_root as string;
  }

  close(): void {
    this.server.closeAllConnections();
    this.server.close();
  }

  private add(bytes: Buffer): Served {
    const view = BeaconBlockView.createFromBytes(bytes, { network: "mainnet" });
    const message = {
      slot: `${view.slot}`,
      proposer_index: `${view.proposerIndex}`,
      parent_root: hex(view.parentRoot),
      state_root: hex(view.stateRoot),
      body_root: hex(view.rootOf("body")),
    };
    const [root, signature] = [hex(view.hashTreeRoot()), hex(view.signature as Uint8Array)];
    view.close();
    const block = { bytes, root, message, signature };
    for (const id of ["head", root, message.slot]) this.blocks.set(id, block);
    return block;
  }

  private answer(url: string, response: ServerResponse): unknown {
    const [id = "", kind] = (url.split("?")[0] as string).split("/").reverse();
    const block = this.blocks.get(id);
    const json = (data: object): unknown =>
      response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify({ data }));
    const ssz = (size: number): ServerResponse =>
      response.writeHead(200, { "content-length": size, "eth-consensus-version": "fulu" });
    if (id === "genesis" && kind === "beacon") return json(this.genesis);
    if (kind === "states") {
      return createReadStream(this.statePath).pipe(ssz(statSync(this.statePath).size));
    }
    if (kind === "headers" && block) {
      const { root, message, signature } = block;
      return json({ root, canonical: true, header: { message, signature } });
    }
    if (kind === "blocks" && block) {
      this.sentAtMs = performance.now();
      return ssz(block.bytes.length).end(block.bytes);
    }
    if (id !== "events") return response.writeHead(404).end();
    response.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
    return this.listeners.add(response);
  }
}
