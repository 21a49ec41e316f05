// One upstream: requests to it, and what is known of it. Its errors are fit for the public.

import { CressetError } from "../../../error.ts";
import { NodeClient } from "../../../state/node/client.ts";
import { invalidAnswer } from "../../../state/node/faults.ts";
import { type Header, member, toHeader, type Word } from "./answers.ts";
import { type Fault, Standing } from "./standing.ts";
import { Scope, type Timings } from "./timings.ts";

/** `quick` fails at once. `patient` tries again, and waits as a rate limit asks. */
export type Manner = "quick" | "patient" | "download";

const trailLengthMax = 8;
const patientMs = 30_000;
const downloadMs = 3_600_000;
const smallJsonSizeMax = 2 ** 20;

export class Upstream {
  /** What the public may call it. */
  readonly name: string;
  readonly standing: Standing;
  /** Undefined until it has answered, and while it is down. */
  head: Word | undefined;
  /** The roots of its last heads, the latest last. */
  trail: string[] = [];
  streaming = false;
  /** Why it is down. */
  outage: Fault | null = null;
  /** Set from a stall until the next event. */
  streamFault: Fault | null = null;
  private readonly ways: Record<Manner, { client: NodeClient; limitMs: number }>;
  private readonly hostname: string;

  /** @throws CressetError `invalid_option`. */
  constructor(
    readonly number: number,
    url: string,
    headers: Record<string, string> | undefined,
    timings: Timings,
  ) {
    const timeout = timings.answerMs;
    const quick = new NodeClient(url, { headers, timeout, retry: false });
    this.name = `upstream ${number}`;
    if (quick.kind !== "node") {
      const message = `${this.name}: expected a node's base URL, got that of a ${quick.kind}.`;
      throw new CressetError("invalid_option", message);
    }
    this.ways = {
      quick: { client: quick, limitMs: 3 * timeout },
      patient: { client: new NodeClient(url, { headers, timeout }), limitMs: patientMs },
      // A node may have to rebuild a state before it sends the first byte.
      download: { client: new NodeClient(url, { headers }), limitMs: downloadMs },
    };
    this.hostname = new URL(url).hostname;
    this.standing = new Standing(timings);
  }

  /** It has no time limit, and its errors name the host. */
  get client(): NodeClient {
    return this.ways.quick.client;
  }

  /** The fields that name it in the log. */
  get logged(): { upstream: number; url: string } {
    return { upstream: this.number, url: this.client.label };
  }

  /** Runs a request within a time limit, so that no drip and no `Retry-After` holds it up. */
  async ask<Result>(
    manner: Manner,
    signal: AbortSignal,
    request: (client: NodeClient, signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    const { client, limitMs } = this.ways[manner];
    const scope = new Scope([signal]);
    const timer = setTimeout(() => {
      const message = `${this.name}: timed out after ${limitMs / 1000} s without a whole answer.`;
      scope.close(new CressetError("node_unavailable", message));
    }, limitMs);
    try {
      return await request(client, scope.signal);
    } catch (error) {
      signal.throwIfAborted();
      throw this.withoutAddress(error);
    } finally {
      clearTimeout(timer);
      scope.close();
    }
  }

  json(route: string, signal: AbortSignal, manner: Manner = "quick"): Promise<unknown> {
    return this.ask(manner, signal, (client, signal) =>
      client.json(route, { signal, maxSize: smallJsonSizeMax }),
    );
  }

  async data(route: string, signal: AbortSignal, manner?: Manner): Promise<unknown> {
    return member(await this.json(route, signal, manner), "data");
  }

  async header(id: string | number, signal: AbortSignal, manner?: Manner): Promise<Header> {
    const answer = await this.json(`/eth/v1/beacon/headers/${id}`, signal, manner);
    const header = toHeader(this.name, answer);
    if (!String(id).startsWith("0x") || header.root === id) return header;
    throw invalidAnswer(this.name, `the header of ${id}`, `that of ${header.root}`);
  }

  setHead({ root, slot, optimistic }: Word): void {
    if (root !== this.trail.at(-1)) this.trail = [...this.trail, root].slice(-trailLengthMax);
    this.head = { root, slot, optimistic };
  }

  /** An error of any other class may name a path. */
  faultOf(error: unknown): Fault {
    const shown = this.withoutAddress(error);
    if (shown instanceof CressetError) return { code: shown.code, reason: shown.message };
    return { code: "node_unavailable", reason: "The log has the cause." };
  }

  /** A server's own message goes too, since it may name any host behind it. */
  private withoutAddress(error: unknown): unknown {
    if (!(error instanceof CressetError)) return error;
    const { label } = this.client;
    const message = error.message
      .replaceAll(`${label}/`, `${this.name}, /`)
      .replaceAll(label, this.name)
      .replace(/(the server answered \d+) \(.*\)/s, "$1");
    const isSafe =
      !message.includes("://") && !(/[.:]/.test(this.hostname) && message.includes(this.hostname));
    return new CressetError(
      error.code,
      isSafe ? message : `${this.name}: its answer is of no use.`,
    );
  }
}
