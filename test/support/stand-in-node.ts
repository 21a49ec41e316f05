// A beacon node on loopback that serves what it is given. Change its fields while it runs.

import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { BeaconBlockView } from "cresset/state";

const hex = (bytes) => `0x${Buffer.from(bytes).toString("hex")}`;

export class StandInNode {
  url = "";
  /** SSZ by id: a slot, a root or a name. */
  states = new Map<string, Uint8Array>();
  /** By slot, root and name. `head` is the last one added. */
  blocks = new Map();
  /** The `data` of JSON routes, by path. */
  routes = new Map<string, unknown>();
  requests: IncomingMessage[] = [];
  /** Runs first, and returns true if it has taken the request over. */
  fault?: (path: string, response: ServerResponse, request: IncomingMessage) => unknown;
  listeners = new Set<ServerResponse>();
  #server = createServer((request, response) => this.#answer(request, response));

  static async start(config?: object) {
    const node = new this();
    if (config) node.routes.set("/eth/v1/config/spec", config);
    await once(node.#server.listen(0, "127.0.0.1"), "listening");
    node.url = `http://127.0.0.1:${node.#server.address().port}`;
    return node;
  }

  addState(bytes: Uint8Array, ...ids: (string | number)[]): void {
    for (const id of ids) this.states.set(String(id), bytes);
  }

  /** Takes the place of any other block of its slot, which is then found only by root. */
  addBlock(bytes: Uint8Array, options = {}, ...names: string[]) {
    const view = BeaconBlockView.createFromBytes(bytes, options);
    const message = {
      slot: String(view.slot),
      proposer_index: String(view.proposerIndex),
      parent_root: hex(view.parentRoot),
      state_root: hex(view.stateRoot),
      body_root: hex(view.rootOf("body")),
    };
    const header = { message, signature: hex(view.signature) };
    const block = { bytes, root: hex(view.hashTreeRoot()), fork: view.forkName, header };
    view.close();
    for (const id of [message.slot, block.root, "head", ...names]) this.blocks.set(id, block);
    return block;
  }

  emit(event: string, data: unknown): void {
    for (const each of this.listeners)
      each.write(`event: ${event}\ndata: ${JSON.stringify(data)}\n\n`);
  }

  isOptimistic(_slot: number): boolean {
    return false;
  }

  /** For a subclass. It comes after `fault`, and likewise says if it has taken the request over. */
  intercept(_path: string, _response: ServerResponse): boolean {
    return false;
  }

  async close(): Promise<void> {
    this.#server.closeAllConnections();
    await new Promise((resolve) => this.#server.close(resolve));
  }

  async #answer(request: IncomingMessage, response: ServerResponse) {
    this.requests.push(request);
    // Whatever comes before the route is taken for a provider's key.
    const path = request.url.split("?")[0].replace(/^.*?(?=\/eth\/)/, "");
    if ((await this.fault?.(path, response, request)) === true) return;
    if (this.intercept(path, response)) return;
    const [, kind, id] = /\/(states|blocks|headers)\/([^/]+)$/.exec(path) ?? [];
    const [state, block] = [this.states.get(id), this.blocks.get(id)];
    const json = (status, value) =>
      response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(value));
    const ssz = (bytes, headers = {}) =>
      response.writeHead(200, { "content-length": bytes.length, ...headers }).end(bytes);
    if (this.routes.has(path)) return json(200, { data: this.routes.get(path) });
    if (kind === "states" && state) return ssz(state);
    if (kind === "blocks" && block)
      return ssz(block.bytes, { "eth-consensus-version": block.fork });
    if (kind === "headers" && block) {
      const canonical = this.blocks.get(block.header.message.slot) === block;
      const data = { root: block.root, canonical, header: block.header };
      const optimistic = this.isOptimistic(Number(block.header.message.slot));
      return json(200, { execution_optimistic: optimistic, finalized: false, data });
    }
    if (path !== "/eth/v1/events") return json(404, { code: 404, message: "Not found" });
    response.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
    this.listeners.add(response.on("close", () => this.listeners.delete(response)));
  }
}
