// One face for ioredis and node-redis, single or cluster. Neither package is imported.

import { refusal } from "../refusal.ts";
import { slotOf } from "./slot.ts";

/** ioredis's `Redis` or `Cluster`, or what node-redis's `createClient` or `createCluster` gives. */
export type RedisClient =
  { evalsha(...parameters: never[]): unknown } | { evalSha(...parameters: never[]): unknown };

export interface Connection {
  isCluster: boolean;
  /** `script` is the SHA-1 of the source for `evalsha`, and the source for `eval`. */
  send(command: Command, script: string, keys: string[], values: string[]): Promise<unknown>;
  /** Where keys with this tag live. A single server is all one slot. */
  slotOf(tag: string): number;
  /** The address of the slot's master, as far as the client knows it. */
  serverOf(slot: number): string | undefined;
}

type Command = "evalsha" | "eval";

type Ioredis = Record<
  Command,
  (script: string, keyCount: number, rest: string[]) => Promise<unknown>
> & {
  isCluster: boolean;
  slots?: (string[] | undefined)[];
  options?: { keyPrefix?: unknown };
};

type NodeRedis = Record<
  "evalSha" | "eval",
  (script: string, input: { keys: string[]; arguments: string[] }) => Promise<unknown>
> & {
  slots?: ({ master: { address: string } } | undefined)[];
  _keyPrefix?: unknown;
};

/** @throws CressetError `invalid_option` if `client` is of neither library. */
export function connectionOf(client: RedisClient): Connection {
  const methods = Object(client) as Record<string, unknown>;
  if (typeof methods.evalsha === "function") return fromIoredis(client as Ioredis);
  if (typeof methods.evalSha === "function") return fromNodeRedis(client as NodeRedis);
  const isPromise = typeof methods.then === "function";
  const expected = `an ioredis or node-redis client${isPromise ? ", not a promise of one" : ""}`;
  throw refusal("invalid_option", "client", expected, client);
}

function fromIoredis(client: Ioredis): Connection {
  const isCluster = client.isCluster === true;
  return {
    isCluster,
    send: (command, script, keys, values) =>
      client[command](script, keys.length, keys.concat(values)),
    slotOf: isCluster ? slotsBehind(client.options?.keyPrefix) : () => 0,
    serverOf: (slot) => client.slots?.[slot]?.[0],
  };
}

function fromNodeRedis(client: NodeRedis): Connection {
  const isCluster = "masters" in client;
  return {
    isCluster,
    send: (command, script, keys, values) =>
      client[command === "eval" ? "eval" : "evalSha"](script, { keys, arguments: values }),
    slotOf: isCluster ? slotsBehind(client._keyPrefix) : () => 0,
    serverOf: (slot) => client.slots?.[slot]?.master.address,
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
