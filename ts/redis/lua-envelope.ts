// The script that runs a batch of operations at most once.
//
// Clients send an unanswered command again after they reconnect. So a batch leaves its reply under
// a key of its own, the receipt, and has a last moment at which it may start. The receipt outlives
// that moment, so a second copy either finds the receipt or is too late. A client that is
// known to send nothing twice needs no receipt.
//
// KEYS: any receipt, then each operation's keys in turn. Behind a proxy, which routes a script by
//       its first key, a name that depends on the tag alone comes before them all.
// ARGV: the last moment, on the server's clock; any receipt's least life, in milliseconds; a JSON
//       array that has, for each run of like operations, how many there are, the number of keys of
//       each, their argument, and their variants or 0; and for a lone one, perhaps its digest.
// The reply is an array: the server's time, then each operation's reply unless the batch was late.
// If a digest was enough, it is only that operation's reply.

/** Begins the reply of an operation that raised an error. The error's text follows. */
export const errorMark = "\x15";

/** Serves operations whose argument is numbers, without even defining the program. */
export interface Shortcut {
  /**
   * A block that serves the runs from `batch[at]` on, for as long as their argument is numbers, and
   * moves `at` and `first_key` past them. It appends to `replies` a whole number for each
   * operation, or what `operate(argument, first_key)` gives.
   */
  runs: string;
  /** A block that sees `digest` and `name`, and either sets `reply` or writes nothing. */
  lone: string;
  /** What `lone` needs of an argument, if it can serve it. */
  digestOf(argument: readonly number[], variant: number | undefined): string | undefined;
}

export interface Script {
  /**
   * Defines `local function prepare(argument, now_ms)`. That gives a function which takes the index
   * of an operation's first key, runs it, and returns its reply as text.
   */
  program: string;
  shortcut?: Shortcut | undefined;
  sharded?: boolean | undefined;
}

export function envelop({ program, shortcut, sharded }: Script, hasReceipt: boolean): string {
  const receiptKey = Number(sharded === true) + Number(hasReceipt);
  const runsAt = hasReceipt ? 3 : 2;
  const keep = (reply: string): string => (hasReceipt ? writeReceipt(receiptKey, reply) : "");
  return String.raw`
local keys, call, try, refusal = KEYS, redis.call, redis.pcall
${hasReceipt ? readReceipt(receiptKey) : ""}
local time = call("TIME")
local now_ms = time[2] / 1000
now_ms = time[1] * 1000 + now_ms - now_ms % 1
local left_ms = ARGV[1] - now_ms
if left_ms < 0 then return { now_ms } end

local digest = ARGV[${runsAt + 1}]
if digest then
  local name, reply = keys[${receiptKey + 1}]
  ${shortcut?.lone ?? ""}
  if reply then ${keep("reply")}
    return reply
  end
end

local prepare, prepared
local function operate(argument, first_key)
  if not prepare then
    prepare, prepared = (function() ${program}
      return prepare
    end)(), {}
  end
  prepared[argument] = prepared[argument] or prepare(argument, now_ms)
  local succeeded, reply = pcall(prepared[argument], first_key)
  if succeeded then return reply end
  refusal = tostring(type(reply) == "table" and reply.err or reply)
  return "\21" .. refusal
end

local batch = cjson.decode(ARGV[${runsAt}])
local replies, at, first_key = { now_ms }, 1, ${receiptKey + 1}
while batch[at] do
  if ${shortcut ? 'type(batch[at + 2]) == "table"' : "false"} then ${shortcut?.runs ?? ""}
  else
    for _ = 1, batch[at] do
      replies[#replies + 1] = operate(batch[at + 2], first_key)
      first_key = first_key + batch[at + 1]
    end
    at = at + 4
  end
end
${keep("replies")}
-- Clients look for this error, to find the new master after a failover.
local demoted = refusal and string.match(refusal, "READONLY .*")
if demoted then return redis.error_reply(demoted) end
return replies
`;
}

function readReceipt(key: number): string {
  return `
local receipt = call("GET", keys[${key}])
if receipt then return cmsgpack.unpack(receipt) end`;
}

/** A server that refuses this write has refused the operations' too, so nothing was charged. */
function writeReceipt(key: number, reply: string): string {
  return `
local life_ms = left_ms < ARGV[2] + 0 and ARGV[2] or string.format("%d", left_ms + 1)
refusal = try("SET", keys[${key}], cmsgpack.pack(${reply}), "PX", life_ms).err`;
}
