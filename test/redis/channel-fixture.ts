// A channel whose program adds to counters, so that every run of an operation shows.

import { Channel } from "../../ts/redis/channel.ts";

const program = `
local function prepare(argument)
  return function(first_key) return tostring(redis.call("INCRBY", KEYS[first_key], argument)) end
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
