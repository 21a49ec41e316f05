// The total refunded to a token bucket, after zig-src/limiter/tally.zig. It has a key of its own,
// whose loss only makes refunds smaller.

/** Follows the name of the bucket's key. No other name has a `#` there. */
export const tallySuffix = "#refunds";

export const luaTally = `
local function read_tally(name)
  local value = redis.pcall("GET", name)
  local id, total = string.match(type(value) == "string" and value or "", "^(%d+) (%d+)$")
  return id and { id = tonumber(id), total = tonumber(total) }
end

-- It is of use only while the bucket has a debt.
local function save_tally(name, tally, life_ms)
  if tally.total >= 2^52 then tally.id, tally.total = tally.id + 1, 0 end
  local text = format("%d %d", tally.id, tally.total)
  call("SET", name, text, "PX", format("%d", min(life_ms, time_max_ms)))
  return text
end

-- For a charge just made: the tally's reading, if there was a debt ahead of it.
local function mark(account, cost)
  if account.rule.algorithm ~= token_bucket then return end
  if used(account.rule, account) - 1 <= cost then return end
  local tally = read_tally(account.tally_name) or { id = account.now_ms, total = 0 }
  return save_tally(account.tally_name, tally, life(account) + account.spare_ms)
end

local function refund_tallied(account, entry, at_ms)
  local rule, ahead = account.rule, 0
  local tally = rule.algorithm == token_bucket and read_tally(account.tally_name)
  if tally and tally.id == entry.tally_id and tally.total >= entry.tally_total then
    ahead = max(0, entry.ahead - (tally.total - entry.tally_total))
  end
  local current, carried = account.current, account.carried
  refund(rule, account, entry.cost + ahead, at_ms, entry.cost - entry.actual)
  if not tally then return end
  tally.total = tally.total + current - account.current + (carried > account.carried and 1 or 0)
  save_tally(account.tally_name, tally, life(account) + account.spare_ms)
end

-- Another id voids all its readings.
local function renew_tally(name, life_ms)
  local tally = read_tally(name)
  if tally then save_tally(name, { id = tally.id + 1, total = 0 }, life_ms) end
end
`;
