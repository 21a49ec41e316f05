// Carries operations to Redis: in batches, at most once, within a deadline, behind a breaker.

import { createHash, randomBytes } from "node:crypto";
import { CressetError } from "../error.ts";
import { Breaker, type BreakerSettings } from "./breaker.ts";
import { type Connection, connectionOf, type RedisClient } from "./client.ts";
import { envelop, errorMark } from "./lua-envelope.ts";

export interface ChannelOptions {
  client: RedisClient;
  /** Lua that defines `prepare`, as lua-envelope.ts describes. */
  program: string;
  prefix: string;
  timeoutMs: number;
  breaker: BreakerSettings;
  onError?: ((error: CressetError) => void) | undefined;
}

export interface Operation {
  /** The hash tag that all the keys hold in braces. */
  tag: string;
  keys: readonly string[];
  /** One line. */
  argument: string;
}

/** A full batch leaves at once, so Redis works on it while Node fills the next. */
export const batchSizeMax = 64;

/** How long after its deadline a batch may still start: room for error in the clocks' offset. */
export const graceMs = 1000;

/** Redis Cluster's advised size. Only a long run of changing addresses gets past it. */
const serverCountMax = 1000;

/** Operations in a row that differ only in their keys, so that Redis reads their argument once. */
interface Run {
  count: number;
  keyCount: number;
  argument: string;
}

interface Batch {
  slot: number;
  /** The receipt, then the keys of each operation. */
  keys: string[];
  runs: Run[];
  callers: ((reply: string | undefined) => void)[];
}

/** Each node of a cluster fails by itself and has its own clock. */
interface Server {
  breaker: Breaker;
  /** The server's clock less `performance.now()`. It errs upwards, by the time of one trip. */
  offsetMs: number;
}

export class Channel {
  readonly isCluster: boolean;
  readonly #options: ChannelOptions;
  readonly #connection: Connection;
  readonly #source: string;
  readonly #sha: string;
  readonly #id = randomBytes(12).toString("base64url");
  readonly #filling = new Map<number, Batch>();
  readonly #servers = new Map<string | undefined, Server>();
  #batchCount = 0;
  #isFlushDue = false;
  #isClosed = false;

  constructor(options: ChannelOptions) {
    this.#options = options;
    this.#connection = connectionOf(options.client);
    this.isCluster = this.#connection.isCluster;
    this.#source = envelop(options.program);
    this.#sha = createHash("sha1").update(this.#source).digest("hex");
  }

  /** The operation's reply, or undefined if the store failed. Never rejects. */
  run({ tag, keys, argument }: Operation): Promise<string | undefined> {
    if (this.#isClosed) return Promise.resolve(undefined);
    const slot = this.#connection.slotOf(tag);
    const batch = this.#filling.get(slot) ?? this.#begin(slot, tag);
    for (const key of keys) batch.keys.push(key);
    const last = batch.runs.at(-1);
    if (last?.argument === argument && last.keyCount === keys.length) last.count++;
    else batch.runs.push({ count: 1, keyCount: keys.length, argument });
    return new Promise((resolve) => {
      if (batch.callers.push(resolve) === batchSizeMax) this.#dispatch(batch);
    });
  }

  /** Calls already made are still sent and answered. The client stays open. */
  close(): void {
    this.#isClosed = true;
    this.#flush();
  }

  #begin(slot: number, tag: string): Batch {
    const receipt = `${this.#options.prefix}{${tag}}#${this.#id}${this.#batchCount++}`;
    const batch: Batch = { slot, keys: [receipt], runs: [], callers: [] };
    this.#filling.set(slot, batch);
    // Not a microtask, which would run after each socket's request and so batch none of them.
    if (!this.#isFlushDue) setImmediate(() => this.#flush());
    this.#isFlushDue = true;
    return batch;
  }

  #flush(): void {
    this.#isFlushDue = false;
    for (const batch of [...this.#filling.values()]) this.#dispatch(batch);
  }

  async #dispatch(batch: Batch): Promise<void> {
    if (this.#filling.get(batch.slot) !== batch) return;
    this.#filling.delete(batch.slot);
    const replies = await this.#attempt(batch);
    for (const [index, resolve] of batch.callers.entries()) {
      const reply = replies?.[index];
      const hasFailed = reply?.startsWith(errorMark);
      if (hasFailed) this.#report(storeError(reply?.slice(1)));
      resolve(hasFailed ? undefined : reply);
    }
  }

  async #attempt(batch: Batch): Promise<string[] | undefined> {
    const server = this.#serverOf(batch.slot);
    const pass = server.breaker.admit(performance.now());
    if (pass === undefined) return undefined;
    try {
      const replies = await within(this.#options.timeoutMs, this.#deliver(batch, server));
      server.breaker.succeed();
      return replies;
    } catch (error) {
      server.breaker.fail(pass, performance.now());
      this.#report(error instanceof CressetError ? error : storeError(error));
      return undefined;
    }
  }

  /** Sends again only what the server says that it did not run, and only before the deadline. */
  async #deliver(batch: Batch, server: Server): Promise<string[]> {
    const { timeoutMs } = this.#options;
    const deadlineMs = performance.now() + timeoutMs;
    const lines = batch.runs.map((run) => `${run.count} ${run.keyCount} ${run.argument}\n`);
    // A refusal that comes back in time shows that the offset was wrong, and corrects it.
    for (let tryCount = 0; tryCount < 2; tryCount++) {
      const sentMs = performance.now();
      const lastMs = Math.ceil(deadlineMs + server.offsetMs + graceMs);
      const values = [`${lastMs}`, `${Math.ceil(timeoutMs) + graceMs}`, lines.join("")];
      const reply = await this.#evaluate(batch.keys, values, deadlineMs);
      const [time, ...replies] = String(reply).split("\n");
      const isWhole = replies.length === batch.callers.length;
      if (!/^\d+$/.test(time as string) || (replies.length > 0 && !isWhole)) {
        throw storeError(`expected a time and ${batch.callers.length} replies, got other text`);
      }
      const isInTime = performance.now() < deadlineMs;
      if (isInTime) server.offsetMs = Number(time) - sentMs;
      if (isWhole) return replies;
      if (!isInTime) break;
    }
    throw timeoutError(timeoutMs);
  }

  async #evaluate(keys: string[], values: string[], deadlineMs: number): Promise<unknown> {
    try {
      return await this.#connection.send("evalsha", this.#sha, keys, values);
    } catch (error) {
      const isUnknown = error instanceof Error && error.message.startsWith("NOSCRIPT");
      if (!isUnknown || performance.now() >= deadlineMs) throw error;
      return await this.#connection.send("eval", this.#source, keys, values);
    }
  }

  #serverOf(slot: number): Server {
    const address = this.#connection.serverOf(slot);
    let server = this.#servers.get(address);
    if (server !== undefined) return server;
    if (this.#servers.size === serverCountMax) this.#servers.clear();
    const offsetMs = Date.now() - performance.now();
    server = { breaker: new Breaker(this.#options.breaker), offsetMs };
    this.#servers.set(address, server);
    return server;
  }

  /** A hook that throws or rejects must not cost a caller its answer. */
  async #report(error: CressetError): Promise<void> {
    try {
      await this.#options.onError?.(error);
    } catch (cause) {
      process.emitWarning(`RedisLimiter: onError failed: ${textOf(cause)}`);
    }
  }
}

function within<Result>(timeoutMs: number, work: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    // Timers run before sockets are read. After a stall of this process the reply may be waiting
    // there, so it gets one more turn.
    const expire = (): unknown => setImmediate(() => reject(timeoutError(timeoutMs)));
    const timer = setTimeout(expire, timeoutMs);
    work.then(resolve, reject).then(() => clearTimeout(timer));
  });
}

function timeoutError(timeoutMs: number): CressetError {
  const message = `Redis: expected an answer within ${timeoutMs} ms, got none.`;
  return new CressetError("store_timeout", message);
}

function storeError(cause: unknown): CressetError {
  return new CressetError("store_error", `Redis: ${textOf(cause)}`, { cause });
}

function textOf(thrown: unknown): string {
  if (thrown instanceof Error) return thrown.message || thrown.name;
  return typeof thrown === "string" ? thrown : `a thrown ${typeof thrown}`;
}
