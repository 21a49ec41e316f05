// Reads and writes a key's value, whose format is in docs/redis-format.md.

export const luaAccount = `
local version, layout, value_size = 1, ">BBI5I5I6I6I5I5I6", 40
local time_max_ms = 2^48 - 1
local call, format = redis.call, string.format

-- No process can visit every key when its policy changes, so each is brought over when next read:
-- through the changes that the caller made since the write, or else as of the write itself.
local function catch_up(stored, account, rule, now_ms)
  for _, former in ipairs(rule.formers) do
    local ended_ms = now_ms - former.ended_ago_ms
    if account.restated then ended_ms = max(ended_ms, account.now_ms) end
    if ended_ms >= account.now_ms and ages_as(stored, former) then
      hand_over(former, account, ended_ms, former.successor)
      stored = former.successor
    end
  end
  if not ages_as(stored, rule) then hand_over(stored, account, account.now_ms, rule) end
end

local function open(name, rule, now_ms)
  local account = {
    name = name, rule = rule, now_ms = now_ms, changed = false,
    stamp_ms = now_ms, current = 0, carried = 0, blocked_until_ms = 0,
  }
  local value = call("GET", name)
  if not value then return account end
  if #value ~= value_size or string.byte(value) ~= version then
    error(name .. ": expected a count in format 1, got another value.", 0)
  end
  local _, algorithm, limit, window_ms, written_ms, stamp_ms, current, carried, until_ms =
    struct.unpack(layout, value)
  if algorithm > fixed_window or limit == 0 or window_ms == 0 or stamp_ms > written_ms then
    error(name .. ": expected a count in format 1, got a damaged one.", 0)
  end
  if written_ms > now_ms then
    -- The clock has stepped back. The key's times follow it, or they would stand still.
    local step_ms = written_ms - now_ms
    written_ms, stamp_ms, until_ms = now_ms, max(0, stamp_ms - step_ms), until_ms - step_ms
    account.changed = true
  end
  account.stamp_ms, account.current, account.carried = stamp_ms, current, carried
  if until_ms > now_ms then account.blocked_until_ms = until_ms end
  local is_same = algorithm == rule.algorithm and limit == rule.limit
    and window_ms == rule.window_ms
  if not is_same or rule.formers[1] then
    account.now_ms = written_ms
    catch_up({ algorithm = algorithm, limit = limit, window_ms = window_ms }, account, rule, now_ms)
  end
  advance(rule, account, now_ms)
  return account
end

local function block_left(account)
  local until_ms = account.blocked_until_ms
  return until_ms == 0 and 0 or until_ms - account.now_ms
end

local function block(account, duration_ms)
  local until_ms = min(account.now_ms + duration_ms, time_max_ms)
  if duration_ms == 0 or until_ms <= account.blocked_until_ms then return end
  account.blocked_until_ms, account.changed = until_ms, true
end

-- The time until nothing is left of the account.
local function life(account)
  return max(wait_until(account.rule, account, 0), block_left(account))
end

-- A value and its expiry are written by one command. An account that has not changed is given
-- an expiry if it has lost its own, or if a new rule keeps it for longer.
local function save(account, life_ms, spare_ms)
  local name, rule = account.name, account.rule
  local expiry = format("%d", min(life_ms, time_max_ms) + spare_ms)
  if not account.changed then
    local left_ms = call("PTTL", name)
    if left_ms == -1 or (account.restated and left_ms < life_ms) then
      redis.pcall("PEXPIRE", name, expiry)
    end
  elseif life_ms == 0 then
    call("DEL", name)
  else
    local value = struct.pack(layout, version, rule.algorithm, rule.limit, rule.window_ms,
      account.now_ms, account.stamp_ms, account.current, account.carried, account.blocked_until_ms)
    call("SET", name, value, "PX", expiry)
  end
end
`;
