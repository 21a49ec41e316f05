// The three algorithms in Lua, function for function as in zig-src/limiter/rule.zig.
//
// A rule has `algorithm`, `limit`, `burst` and `window_ms`. An account has `stamp_ms`, `current`
// and `carried`, which the functions change in place, and `now_ms`, the time it was advanced to.
//
// A calendar rule is a fixed window with `is_calendar`, whose `start_ms` and `window_ms` are those
// of the present period. An account's own period starts at its stamp, and lasts for `span_ms`.

/** The numbers by which the script and the stored values name the algorithms. */
export const algorithmCodes = { "token-bucket": 0, "sliding-window": 1, "fixed-window": 2 };
/** In an argument alone. What it counts is stored as a fixed window. */
export const calendarCode = 3;

export const luaRule = `
local token_bucket, sliding_window, fixed_window = 0, 1, 2
local min, max, ceil, floor = math.min, math.max, math.ceil, math.floor

-- The quotient and remainder of a * b / divisor, for b and divisor below 2^41. Lua has only
-- doubles, so a large product is divided ten bits at a time. The quotient saturates.
local function divide(a, b, divisor)
  local product = a * b
  if product < 2^52 then
    local rest = product % divisor
    return (product - rest) / divisor, rest
  end
  local quotient, rest = 0, 0
  for shift = 50, 0, -10 do
    local part = rest * 1024 + floor(a / 2^shift) % 1024 * b
    rest = part % divisor
    quotient = quotient * 1024 + (part - rest) / divisor
  end
  return min(quotient, 2^53 - 1), rest
end

-- Takes whole units and a fraction, in 1/window_ms of a unit, off a token bucket's debt.
local function repay(rule, account, whole, fraction)
  local current, carried = account.current - whole, account.carried - fraction
  if carried < 0 then current, carried = current - 1, carried + rule.window_ms end
  if current < 0 then current, carried = 0, 0 end
  account.current, account.carried = current, carried
end

local function advance(rule, account, now_ms)
  local elapsed_ms, window_ms = now_ms - account.stamp_ms, rule.window_ms
  account.now_ms = now_ms
  if rule.algorithm == token_bucket then
    repay(rule, account, divide(elapsed_ms, rule.limit, window_ms))
    account.stamp_ms = now_ms
  elseif rule.is_calendar then
    if elapsed_ms >= account.span_ms then account.current = 0 end
    if account.current == 0 and rule.start_ms then
      account.stamp_ms, account.span_ms = rule.start_ms, window_ms
    end
    return
  elseif elapsed_ms >= window_ms then
    local slides = rule.algorithm == sliding_window and elapsed_ms < 2 * window_ms
    account.current, account.carried = 0, slides and account.current or 0
    account.stamp_ms = account.stamp_ms + window_ms
  end
  if account.current == 0 and account.carried == 0 then account.stamp_ms = now_ms end
end

local function used(rule, account)
  if account.carried == 0 then return account.current end
  if rule.algorithm ~= sliding_window then return account.current + 1 end
  local left_ms = account.stamp_ms + rule.window_ms - account.now_ms
  local whole, rest = divide(account.carried, left_ms, rule.window_ms)
  return account.current + whole + min(rest, 1)
end

local function wait_until(rule, account, target)
  local current, carried, window_ms = account.current, account.carried, rule.window_ms
  if rule.algorithm == token_bucket then
    if current < target then return 0 end
    local wait_ms, rest = divide(current - target, window_ms, rule.limit)
    return min(wait_ms + ceil((rest + carried) / rule.limit), 2^53 - 1)
  end
  if rule.is_calendar then window_ms = account.span_ms end
  local left_ms = account.stamp_ms + window_ms - account.now_ms
  if rule.algorithm == fixed_window then return current > target and left_ms or 0 end
  if current > target then return left_ms + window_ms - divide(target, window_ms, current) end
  if carried == 0 then return 0 end
  return max(0, left_ms - divide(target - current, window_ms, carried))
end

local function charge(rule, account, cost)
  local ceiling = rule.counts_overage and 2^38 - 1 or 2 * rule.burst
  if cost == 0 or account.current >= ceiling then return end
  account.current, account.changed = min(account.current + cost, ceiling), true
  if rule.algorithm == token_bucket and account.current == ceiling then account.carried = 0 end
end

-- Gives back an amount of what was charged at at_ms, but nothing that time has given back. In a
-- token bucket, the cost includes the debt that lay ahead of the charge and was not refunded.
local function refund(rule, account, cost, at_ms, amount)
  account.changed = true
  if rule.algorithm == token_bucket then
    local drained, fraction = divide(account.now_ms - at_ms, rule.limit, rule.window_ms)
    if cost - drained > amount then
      repay(rule, account, amount, 0)
    elseif cost > drained then
      repay(rule, account, cost - drained - 1, rule.window_ms - fraction)
    end
  elseif at_ms >= account.stamp_ms then
    account.current = max(0, account.current - amount)
  elseif at_ms + rule.window_ms >= account.stamp_ms then
    account.carried = max(0, account.carried - amount)
  end
end

local function is_shaped_as(rule, other)
  if rule.algorithm ~= other.algorithm then return false end
  return other.is_calendar or rule.window_ms == other.window_ms
end

local function ages_as(rule, other)
  return is_shaped_as(rule, other) and (rule.algorithm ~= token_bucket or rule.limit == other.limit)
end

-- Makes the units in use count as charged at start_ms, in a window that lasts for span_ms.
local function restate(rule, account, start_ms, span_ms)
  account.current = min(used(rule, account), 2^40 - 1)
  account.stamp_ms, account.span_ms, account.carried = start_ms, span_ms, 0
end

-- Ages the account under one rule until at_ms, and restates it for the next to go on from.
local function hand_over(rule, account, at_ms, next_rule)
  advance(rule, account, at_ms)
  account.restated = true
  if next_rule.is_calendar then
    restate(rule, account, rule.next_start_ms, rule.next_end_ms - rule.next_start_ms)
  elseif rule.is_calendar or not is_shaped_as(rule, next_rule) then
    restate(rule, account, at_ms, next_rule.window_ms)
  end
end
`;
