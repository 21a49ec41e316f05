// One face for ioredis and node-redis, single or cluster. Neither package is imported.

import { CressetError } from "../error.ts";
import { refusal } from "../refusal.ts";
import { slotOf } from "./slot.ts";

/** ioredis's `Redis` or `Cluster`, or what node-redis's `createClient` or `createCluster` gives. */
export type RedisClient =
  { evalsha(...parameters: never[]): unknown } | { evalSha(...parameters: never[]): unknown };

/** Keys that are sure to be on one server: a cluster's slot, or behind a proxy a hash tag. */
export type Slot = number | string;

export interface Connection {
  isCluster: boolean;
  /** False only if neither the client nor a proxy will ever send a command twice. */
  mayResend: boolean;
  /** `script` is the SHA-1 of the source for `evalsha`, and the source for `eval`. */
  send(command: Command, script: string, keys: string[], values: string[]): Promise<unknown>;
  /** Where keys with this tag live. A single server is all one slot. */
  slotOf(tag: string): Slot;
  /** The address of the slot's master, as far as the client knows it. */
  serverOf(slot: Slot): string | undefined;
  /** While this stays the same, the client has sent nothing twice. Undefined if it cannot tell. */
  linkOf(slot: Slot): unknown;
}

type Command = "evalsha" | "eval";

type Ioredis = Record<
  Command,
  (script: string, keyCount: number, rest: string[]) => Promise<unknown>
> & {
  isCluster: boolean;
  slots?: (string[] | undefined)[];
  options?: { keyPrefix?: unknown; enableAutoPipelining?: boolean; retryStrategy?: unknown };
  stream?: unknown;
  connectionPool?: { getInstanceByKey?(address: string | undefined): Ioredis | undefined };
  pipeline(commands: unknown[][]): { exec(): Promise<[[Error | null, unknown]]> };
};

type NodeRedis = Record<
  "evalSha" | "eval",
  (script: string, input: { keys: string[]; arguments: string[] }) => Promise<unknown>
> & {
  slots?: ({ master: { address: string } } | undefined)[];
  _keyPrefix?: unknown;
};

/** @throws CressetError `invalid_option` if `client` is of neither library. */
export function connectionOf(client: RedisClient, isSharded = false): Connection {
  const connection = adapt(client);
  if (!isSharded || connection.isCluster) return connection;
  return { ...connection, mayResend: true, slotOf: (tag) => tag };
}

function adapt(client: RedisClient): Connection {
  const methods = Object(client) as Record<string, unknown>;
  const expected = "an ioredis or node-redis client";
  // Its `evalsha` has the name of ioredis's, and other parameters.
  if (typeof methods.evalsha === "function" && typeof methods.evalshaRo === "function") {
    const advice = "Connect one of those to the database's rediss:// URL.";
    const message = `client: expected ${expected}, got one of @upstash/redis. ${advice}`;
    throw new CressetError("invalid_option", message);
  }
  if (typeof methods.evalsha === "function") return fromIoredis(client as Ioredis);
  if (typeof methods.evalSha === "function") return fromNodeRedis(client as NodeRedis);
  const hint = typeof methods.then === "function" ? ", not a promise of one" : "";
  throw refusal("invalid_option", "client", expected + hint, client);
}

function fromIoredis(client: Ioredis): Connection {
  const isCluster = client.isCluster === true;
  const serverOf = (slot: Slot): string | undefined => client.slots?.[slot as number]?.[0];
  const sendAlone: Connection["send"] = async (command, script, keys, values) => {
    const pipeline = client.pipeline([[command, script, keys.length, keys.concat(values)]]);
    const [[error, reply]] = await pipeline.exec();
    if (error) throw error;
    return reply;
  };
  const send: Connection["send"] = (command, script, keys, values) =>
    client[command](script, keys.length, keys.concat(values));
  return {
    isCluster,
    mayResend: true,
    // Up to 5.10, auto-pipelining takes a script's hash for its key, and mixes a cluster's nodes.
    send: isCluster && client.options?.enableAutoPipelining ? sendAlone : send,
    slotOf: isCluster ? slotsBehind(client.options?.keyPrefix) : () => 0,
    serverOf,
    linkOf(slot) {
      const node = isCluster ? client.connectionPool?.getInstanceByKey?.(serverOf(slot)) : client;
      // A cluster's node connects on first use, and by default is replaced rather than reconnected.
      return node?.options?.retryStrategy === null ? node : node?.stream;
    },
  };
}

function fromNodeRedis(client: NodeRedis): Connection {
  const isCluster = "masters" in client;
  // Only the client for Sentinel sends a command again when its connection breaks.
  const link = "getSentinelNode" in client || "release" in client ? undefined : client;
  return {
    isCluster,
    // Of a pool or a wrapper, too little is known.
    mayResend: isCluster || link === undefined || !("socketEpoch" in client),
    send: (command, script, keys, values) =>
      client[command === "eval" ? "eval" : "evalSha"](script, { keys, arguments: values }),
    slotOf: isCluster ? slotsBehind(client._keyPrefix) : () => 0,
    serverOf: (slot) => client.slots?.[slot as number]?.master.address,
    linkOf: () => link,
  };
}

/** Redis goes by a key's first brace, so a tag in the client's own prefix overrules ours. */
function slotsBehind(keyPrefix: unknown): Connection["slotOf"] {
  const prefix = String(keyPrefix ?? "");
  if (!prefix.includes("{")) return slotOf;
  const tag = /\{([^}]*)\}/.exec(prefix)?.[1];
  if (!tag) {
    const expected = "a whole hash tag or no opening brace on a cluster";
    throw refusal("invalid_option", "the client's keyPrefix", expected, prefix);
  }
  const slot = slotOf(tag);
  return () => slot;
}
