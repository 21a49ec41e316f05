// Leases in Lua: a sorted set for each key, of its holders' ids by the time when each expires.
//
// An argument is "<verb> <id> <most holders to find> <lease, in ms> <injected time, if any>".
// `take` and `peek` answer "<1 if there is room> <holders> <retry> <reset>", the others 1 or 0.

export const leaseSuffix = "#leases";

export const leaseProgram = `
local call, format = redis.call, string.format

local function whole(number) return format("%.0f", number) end

local function deadline_at(key, rank)
  return tonumber(call("ZRANGE", key, rank, rank, "WITHSCORES")[2])
end

local function prepare(argument, server_ms)
  local verb, id, most, lease_ms, injected = string.match(argument, "(%a+) (%S+) (%d+) (%d+) (%d*)")
  local now_ms = tonumber(injected) or server_ms
  -- An injected clock may stand still while Redis's runs.
  local spare_ms = injected == "" and 1000 or 3600000

  -- Returns the time until the last lease expires.
  local function hold(key)
    call("ZADD", key, whole(now_ms + lease_ms), id)
    local reset_ms = deadline_at(key, -1) - now_ms
    call("PEXPIRE", key, whole(reset_ms + spare_ms))
    return reset_ms
  end

  local function count(key)
    local used = call("ZCARD", key)
    local over = used - most
    if over <= 0 and verb == "take" then return format("1 %d 0 %.0f", used + 1, hold(key)) end
    if used == 0 then return "1 0 0 0" end
    local reset_ms = deadline_at(key, -1) - now_ms
    if call("PTTL", key) == -1 then call("PEXPIRE", key, whole(reset_ms + spare_ms)) end
    if over <= 0 then return format("1 %d 0 %.0f", used, reset_ms) end
    return format("0 %d %.0f %.0f", used, deadline_at(key, over - 1) - now_ms, reset_ms)
  end

  return function(index)
    local key = KEYS[index]
    if verb == "release" then return whole(call("ZREM", key, id)) end
    if verb == "reset" then return whole(call("DEL", key)) end
    call("ZREMRANGEBYSCORE", key, "-inf", whole(now_ms))
    if verb ~= "renew" then return count(key) end
    if not call("ZSCORE", key, id) then return "0" end
    hold(key)
    return "1"
  end
end
`;
