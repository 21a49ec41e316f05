// The limiter's calls in Lua, after zig-src/limiter/{decision,batch,limiter}.zig. operation.ts
// writes their arguments and reads their replies.

import { luaAccount } from "./lua-account.ts";
import { luaRule } from "./lua-rule.ts";
import { luaShortcut } from "./lua-shortcut.ts";
import { luaTally, tallySuffix } from "./lua-tally.ts";

const decisions = `
local ok, limited, blocked, cost_exceeds_limit = 0, 1, 2, 3

local function judge(account, cost)
  local rule = account.rule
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
  local retry_ms = max(wait_until(rule, account, rule.burst - cost), block_left_ms)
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

-- Charges every entry or none. Only the first to fail bears its penalties, unless all are blamed.
local function check_chain(accounts, entries, blames_all, marks)
  local totals, wanted, reasons, texts, first_failure = {}, {}, {}, {}, nil
  for index, account in ipairs(accounts) do
    totals[account] = (totals[account] or 0) + entries[index].cost
    wanted[index], reasons[index] = totals[account], judge(account, totals[account])
    if reasons[index] ~= ok then first_failure = first_failure or index end
  end
  for index, account in ipairs(accounts) do
    if not first_failure then charge(account.rule, account, entries[index].cost) end
    if index ~= first_failure and not blames_all then reasons[index] = ok end
    if reasons[index] ~= limited then
      texts[index] = describe(account, reasons[index], wanted[index])
    end
    local reading = marks and not first_failure and mark(account, entries[index].cost)
    if reading then texts[index] = texts[index] .. "/" .. reading end
  end
  for index, account in ipairs(accounts) do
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
  for index, account in ipairs(accounts) do
    local cost, actual, at_ms = entries[index].cost, entries[index].actual, entries[index].at_ms
    if actual > cost then
      charge(account.rule, account, actual - cost)
    else
      local now_ms = account.now_ms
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

-- The operations of a batch mostly say the same, so each text is parsed once.
local function memoised(parse)
  local known = {}
  return function(text)
    local parsed = known[text] or parse(text)
    known[text] = parsed
    return parsed
  end
end

local parse_rule = memoised(function(text)
  local list, formers = numbers(text), {}
  local rule = {
    algorithm = list[1], limit = list[2], window_ms = list[3], burst = list[4],
    block_for_ms = list[5], count_denials = list[6] == 1, formers = formers,
  }
  for at = 7, #list, 4 do
    formers[#formers + 1] = {
      algorithm = list[at], limit = list[at + 1], window_ms = list[at + 2],
      ended_ago_ms = list[at + 3],
    }
  end
  for index, former in ipairs(formers) do former.successor = formers[index + 1] or rule end
  return rule
end)

local function parse_request(argument)
  local verb, time = string.match(argument, "^(%a+) (%d*)")
  local entries = {}
  for amounts, rule in string.gmatch(argument, ";([^/]*)/([^;]*)") do
    local list = numbers(amounts)
    entries[#entries + 1] = {
      cost = list[1], actual = list[2], at_ms = list[3],
      ahead = list[4], tally_id = list[5], tally_total = list[6], rule = parse_rule(rule),
    }
  end
  return { verb = verb, now_ms = tonumber(time), entries = entries }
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
  local request = parse_request(argument)
  -- Redis expires keys by the time at which the script began, which is a little behind TIME. And
  -- an injected clock may stand still while Redis's runs on.
  local now_ms, spare_ms = request.now_ms or server_ms, request.now_ms and 3600000 or 1000
  local entry, keys = request.entries[1], KEYS
  local shortcut = request.verb == "check" and entry.cost > 0 and not entry.rule.formers[1]
    and shortcut_for(entry.rule, entry.cost, now_ms, spare_ms)
  return function(first_key)
    return shortcut and shortcut(keys[first_key])
      or operate_generally(request, first_key, now_ms, spare_ms)
  end
end
`;

export const program = [
  luaRule,
  luaAccount,
  luaTally,
  luaShortcut,
  decisions,
  callsOnOneKey,
  callsOnSeveralKeys,
  parsing,
  dispatch,
].join("");
