// A channel whose program adds to counters, so that every run of an operation shows.

import { Channel } from "../../ts/redis/channel.ts";

const program = `
local function operate(argument, first_key, now_ms)
  return tostring(redis.call("INCRBY", KEYS[first_key], argument)), 1
end`;

export function openChannel(client, options = {}) {
  const errors = [];
  const channel = new Channel({
    client,
    program,
    prefix: "test:",
    timeoutMs: 20_000,
    breaker: { failures: 5, resetMs: 1000 },
    onError: (error) => errors.push(error),
    ...options,
  });
  return { channel, errors };
}

/** Gives the counter's new total. */
export function add(channel: Channel, tag: string, amount: number | string = 1) {
  return channel.run({ tag, keys: [`test:{${tag}}`], argument: `${amount}` });
}
