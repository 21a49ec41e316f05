// The script that runs a batch of operations at most once.
//
// Clients send an unanswered command again after they reconnect. So a batch leaves its reply under
// a key of its own, the receipt, and has a last moment at which it may start. The receipt outlives
// that moment, so a second copy either finds the receipt or is too late.
//
// KEYS: the receipt, then each operation's keys in turn. Behind a proxy, which routes a script by
//       its first key, a name that depends on the tag alone comes before them all.
// ARGV: the last moment, on the server's clock; the receipt's least life, in milliseconds; and for
//       each run of like operations a line, "<how many> <number of keys of each> <argument>".
// The reply's first line is the server's time. A line for each operation follows, unless the batch
// came too late.

/** Begins the line of an operation that raised an error. The error's text follows. */
export const errorMark = "\x15";

/**
 * `program` defines `local function prepare(argument, now_ms)`. That gives a function which takes
 * the index of an operation's first key, runs it, and returns its line.
 */
export function envelop(program: string, isSharded = false): string {
  return `${program}\nlocal receipt_key = ${isSharded ? 2 : 1}${envelope}`;
}

const envelope = String.raw`
local receipt = redis.call("GET", KEYS[receipt_key])
if receipt then return receipt end

local time = redis.call("TIME")
local now_ms = time[1] * 1000 + math.floor(time[2] / 1000)
local lines = { string.format("%.0f", now_ms) }
local left_ms = ARGV[1] - now_ms
if left_ms < 0 then return lines[1] end

local first_key, line_count = receipt_key + 1, 1
local pcall, prepared = pcall, {}
for count, key_count, argument in string.gmatch(ARGV[3], "(%d+) (%d+) ([^\n]*)\n") do
  local operate, step = prepared[argument] or prepare(argument, now_ms), tonumber(key_count)
  prepared[argument] = operate
  for _ = 1, tonumber(count) do
    local succeeded, line = pcall(operate, first_key)
    if not succeeded then
      local text = type(line) == "table" and line.err or line
      line = "\21" .. string.gsub(tostring(text), "\n", " ")
    end
    line_count = line_count + 1
    lines[line_count] = line
    first_key = first_key + step
  end
end

local reply = table.concat(lines, "\n")
local life_ms = math.max(left_ms + 1, tonumber(ARGV[2]))
-- A server that refuses this write has refused the operations' too, so nothing was charged.
local stored = redis.pcall("SET", KEYS[receipt_key], reply, "PX", string.format("%.0f", life_ms))
-- Clients look for this error, to find the new master after a failover.
local demoted = stored.err and string.match(stored.err, "READONLY .*")
if demoted then return redis.error_reply(demoted) end
return reply
`;
