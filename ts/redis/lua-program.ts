// The limiter's calls in Lua, after zig-src/limiter/{decision,batch,limiter}.zig. operation.ts
// writes their arguments and reads their replies.

import { luaAccount } from "./lua-account.ts";
import { calendarCode, luaRule } from "./lua-rule.ts";
import { luaTally, tallySuffix } from "./lua-tally.ts";

/** With the server's time, the reply to an operation whose calendar periods do not hold it. */
export const outdatedMark = "?";

const decisions = `
local ok, limited, blocked, cost_exceeds_limit = 0, 1, 2, 3

local function judge(account, cost)
  local rule = account.rule
  if rule.is_unlimited then return account.blocked_until_ms > 0 and blocked or ok end
  if cost > rule.burst then return cost_exceeds_limit end
  if account.blocked_until_ms > 0 then return blocked end
  return used(rule, account) + cost > rule.burst and limited or ok
end

-- Returns the decision's text, then the account's life.
local function describe(account, reason, cost)
  local rule, block_left_ms, life_ms = account.rule, block_left(account), life(account)
  local units = used(rule, account)
  local remaining = block_left_ms > 0 and 0 or max(0, rule.burst - units)
  if reason ~= limited and reason ~= blocked then
    return format("%d %d %d %d", reason, remaining, units, life_ms), life_ms
  end
  local room_ms = rule.is_unlimited and 0 or wait_until(rule, account, rule.burst - cost)
  local retry_ms = max(room_ms, block_left_ms)
  -- For this long, time changes nothing in the decision but its two waits.
  local steady_ms = block_left_ms > 0 and block_left_ms or retry_ms
  if units > 0 then steady_ms = min(steady_ms, wait_until(rule, account, units - 1)) end
  local text = format("%d %d %d %d %d %d", reason, remaining, units, life_ms, retry_ms, steady_ms)
  return text, life_ms
end

local function penalise(account, cost)
  if account.rule.count_denials then charge(account.rule, account, cost) end
  block(account, account.rule.block_for_ms)
end
`;

const callsOnOneKey = `
local on_one = {}

function on_one.check(account, cost)
  local reason = judge(account, cost)
  if reason == ok then charge(account.rule, account, cost) end
  if reason == limited then penalise(account, cost) end
  return describe(account, reason, cost)
end

function on_one.take(account, cost)
  local reason = judge(account, cost)
  if reason == ok then charge(account.rule, account, cost) end
  return describe(account, reason, cost)
end

function on_one.peek(account, cost)
  return describe(account, judge(account, cost), cost)
end

function on_one.block(account, duration_ms)
  block(account, duration_ms)
  return "", life(account)
end
`;

const callsOnSeveralKeys = `
local on_several = {}

-- Entries for one key share its account, and each reads it by its own limit.
local function each(accounts, entries)
  local index = 0
  return function()
    index = index + 1
    if not accounts[index] then return end
    accounts[index].rule = entries[index].rule
    return index, accounts[index]
  end
end

-- Charges every entry or none. Only the first to fail bears its penalties, unless all are blamed.
local function check_chain(accounts, entries, blames_all, marks)
  local totals, wanted, reasons, texts, first_failure = {}, {}, {}, {}, nil
  for index, account in each(accounts, entries) do
    totals[account] = (totals[account] or 0) + entries[index].cost
    wanted[index], reasons[index] = totals[account], judge(account, totals[account])
    if reasons[index] ~= ok then first_failure = first_failure or index end
  end
  for index, account in each(accounts, entries) do
    if not first_failure then charge(account.rule, account, entries[index].cost) end
    if index ~= first_failure and not blames_all then reasons[index] = ok end
    if reasons[index] ~= limited then
      texts[index] = describe(account, reasons[index], wanted[index])
    end
    local reading = marks and not first_failure and mark(account, entries[index].cost)
    if reading then texts[index] = texts[index] .. "/" .. reading end
  end
  for index, account in each(accounts, entries) do
    if reasons[index] == limited then
      -- An earlier entry's penalty may have blocked the same key.
      local reason = judge(account, wanted[index])
      if reason == limited then penalise(account, entries[index].cost) end
      texts[index] = describe(account, reason, wanted[index])
    end
  end
  return format("%d;", accounts[1].now_ms) .. table.concat(texts, ";")
end

function on_several.all(accounts, entries) return check_chain(accounts, entries, true) end

function on_several.reserve(accounts, entries)
  return check_chain(accounts, entries, true, true)
end

function on_several.chain(accounts, entries) return check_chain(accounts, entries, false) end

function on_several.settle(accounts, entries)
  for index, account in each(accounts, entries) do
    local cost, actual, at_ms = entries[index].cost, entries[index].actual, entries[index].at_ms
    if actual > cost then
      charge(account.rule, account, actual - cost)
    elseif actual < cost then
      local now_ms = max(account.now_ms, account.stamp_ms)
      refund_tallied(account, entries[index], min(at_ms or now_ms, now_ms))
    end
  end
  return ""
end
`;

const parsing = `
local function numbers(text)
  local list = {}
  for digits in string.gmatch(text, "%d+") do list[#list + 1] = tonumber(digits) end
  return list
end

local function read_ageing(list, at)
  local is_calendar = list[at] == ${calendarCode}
  return {
    algorithm = is_calendar and fixed_window or list[at], is_calendar = is_calendar,
    limit = list[at + 1], window_ms = list[at + 2],
  }
end

-- The numbers from list[at] on are those that rule.ts gives. Nil if no period holds now_ms.
local function read_rule(list, at, now_ms)
  local rule, flags, formers = read_ageing(list, at), list[at + 5], {}
  rule.burst, rule.block_for_ms, rule.formers = list[at + 3], list[at + 4], formers
  rule.count_denials, rule.counts_overage = flags % 2 == 1, flags % 4 >= 2
  rule.is_unlimited = flags >= 4
  at = at + 6
  if rule.is_calendar then
    for bound = at, at + 2 do
      if list[bound] <= now_ms and now_ms < list[bound + 1] then
        rule.start_ms, rule.window_ms = list[bound], list[bound + 1] - list[bound]
      end
    end
    if not rule.start_ms then return end
    at = at + 4
  end
  for at = at, #list, 6 do
    local former = read_ageing(list, at)
    former.ended_ago_ms, former.next_start_ms, former.next_end_ms = unpack(list, at + 3, at + 5)
    formers[#formers + 1] = former
  end
  for index, former in ipairs(formers) do former.successor = formers[index + 1] or rule end
  return rule
end

-- The operations of a batch mostly have the same rule, so each text is parsed once.
local known_rules = {}

local function parse_rule(text, now_ms)
  local rule = known_rules[text]
  if not rule or rule.is_calendar then rule = read_rule(numbers(text), 1, now_ms) end
  known_rules[text] = rule
  return rule
end

-- Returns the verb, any injected time, and the entries unless a rule is out of date.
local function parse_request(argument, server_ms)
  if type(argument) == "table" then
    local time_ms = argument[2] >= 0 and argument[2] or nil
    local rule = read_rule(argument, 3, time_ms or server_ms)
    return "check", time_ms, rule and { { cost = argument[1], rule = rule } }
  end
  local verb, time = string.match(argument, "^(%a+) (%d*)")
  local time_ms, entries = tonumber(time), {}
  for amounts, text in string.gmatch(argument, ";([^/]*)/([^;]*)") do
    local list, rule = numbers(amounts), parse_rule(text, time_ms or server_ms)
    if not rule then return end
    entries[#entries + 1] = {
      cost = list[1], actual = list[2], at_ms = list[3],
      ahead = list[4], tally_id = list[5], tally_total = list[6], rule = rule,
    }
  end
  return verb, time_ms, entries
end
`;

const dispatch = `
-- Every key is read before any is written, so a value that cannot be read charges nothing.
local function operate_on_several(request, first_key, now_ms, spare_ms)
  local accounts, by_name, distinct = {}, {}, {}
  for index, entry in ipairs(request.entries) do
    local name = KEYS[first_key + index - 1]
    if not by_name[name] then
      by_name[name] = open(name, entry.rule, now_ms)
      by_name[name].tally_name, by_name[name].spare_ms = name .. "${tallySuffix}", spare_ms
      distinct[#distinct + 1] = by_name[name]
    end
    accounts[index] = by_name[name]
  end
  local reply = on_several[request.verb](accounts, request.entries)
  for _, account in ipairs(distinct) do save(account, life(account), spare_ms) end
  return reply
end

local function operate_generally(request, first_key, now_ms, spare_ms)
  if request.verb == "reset" then
    renew_tally(KEYS[first_key] .. "${tallySuffix}", spare_ms)
    call("DEL", KEYS[first_key])
    return ""
  end
  local act = on_one[request.verb]
  if not act then return operate_on_several(request, first_key, now_ms, spare_ms) end
  local entry = request.entries[1]
  local account = open(KEYS[first_key], entry.rule, now_ms)
  local reply, life_ms = act(account, entry.cost)
  save(account, life_ms, spare_ms)
  return reply
end

local function prepare(argument, server_ms)
  local verb, time_ms, entries = parse_request(argument, server_ms)
  if not entries then return function() return format("${outdatedMark}%d", server_ms) end end
  -- Redis expires keys by the time at which the script began, which is a little behind TIME. And
  -- an injected clock may stand still while Redis's runs on.
  local now_ms, spare_ms = time_ms or server_ms, time_ms and 3600000 or 1000
  local request = { verb = verb, entries = entries }
  return function(first_key) return operate_generally(request, first_key, now_ms, spare_ms) end
end
`;

export const program = [
  luaRule,
  luaAccount,
  luaTally,
  decisions,
  callsOnOneKey,
  callsOnSeveralKeys,
  parsing,
  dispatch,
].join("");
