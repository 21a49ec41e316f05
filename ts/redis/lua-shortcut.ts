// The commonest call in one function: an allowed check of a key that is new, or was written under
// the same rule and has no block. Redis runs one script at a time, so the tables and calls of the
// general path would bound the checks a second of every host together.
//
// It gives nil, and has written nothing, in every other case. Otherwise its reply and its write are
// those of the general path, byte for byte.

export const luaShortcut = `
-- The layout, with the version and the rule as one field.
local head_layout, short_layout = ">BBI5I5", ">c12I6I6I5I5I6"

local function shortcut_for(rule, cost, now_ms, spare_ms)
  local algorithm, limit, window_ms, burst = rule.algorithm, rule.limit, rule.window_ms, rule.burst
  local pack, unpack = struct.pack, struct.unpack
  local head = pack(head_layout, version, algorithm, limit, window_ms)
  return function(name)
    local stamp_ms, current, carried = now_ms, 0, 0
    local value = call("GET", name)
    if value then
      if #value ~= value_size then return end
      local its_head, written_ms, until_ms
      its_head, written_ms, stamp_ms, current, carried, until_ms = unpack(short_layout, value)
      if its_head ~= head or stamp_ms > written_ms or written_ms > now_ms or until_ms > now_ms then
        return
      end
    end

    local elapsed_ms = now_ms - stamp_ms
    local units, life_ms
    if algorithm == token_bucket then
      -- The debt, in 1/window_ms of a unit. Doubles are exact only while it is small.
      local debt = current * window_ms + carried
      if debt + cost * window_ms >= 2^52 then return end
      debt = debt - elapsed_ms * limit
      debt = (debt > 0 and debt or 0) + cost * window_ms
      stamp_ms, carried = now_ms, debt % window_ms
      current = (debt - carried) / window_ms
      units, life_ms = carried > 0 and current + 1 or current, (debt + -debt % limit) / limit
    else
      local slides = algorithm == sliding_window
      if elapsed_ms >= window_ms then
        current, carried = 0, slides and elapsed_ms < 2 * window_ms and current or 0
        stamp_ms = stamp_ms + window_ms
      end
      if current == 0 and carried == 0 then stamp_ms = now_ms end
      current, life_ms = current + cost, stamp_ms + window_ms - now_ms
      units = current
      if carried > 0 then
        local whole, rest = divide(carried, life_ms, window_ms)
        units = current + whole + min(rest, 1)
      end
      if slides then life_ms = life_ms + window_ms end
    end
    if units > burst then return end

    value = pack(short_layout, head, now_ms, stamp_ms, current, carried, 0)
    call("SET", name, value, "PX", format("%d", life_ms + spare_ms))
    return format("0 %d %d %d", burst - units, units, life_ms)
  end
end
`;
