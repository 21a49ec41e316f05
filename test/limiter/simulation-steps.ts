// What a run can do next. Each step makes its calls on the limiter and on the model alike.

import { expect } from "vitest";
import type { AnyPolicy, Denial } from "./model.ts";
import {
  type Check,
  haveSameWindow,
  type Limit,
  type ModelPolicy,
  type Verdict,
} from "./model-account.ts";
import { algorithms } from "./model-counts.ts";
import { id } from "./model-store.ts";
import {
  dayMs,
  nearby,
  randomCalendar,
  randomLeases,
  randomPolicy,
  spanOf,
  upTo,
} from "./simulation-policies.ts";
import { fields, keys, type Run } from "./simulation-run.ts";

export type Step = keyof typeof steps;

const timeSteps = {
  async jump(run: Run) {
    const [check, { random }] = [run.draw(), run];
    const window = spanOf(run.model.policies[check.policy]);
    const part = Math.floor(random.fraction() * window);
    const forward = [1, upTo(random, window), part, part, window - 1, window, window + part];
    await run.moveTo(run.time.ms + random.pick([...forward, -upTo(random, window)]), check);
  },

  /** To the last millisecond of a wait, and perhaps on to the first one after it. */
  async retry(run: Run) {
    const check = run.draw();
    const { retryAfterMs, resetMs } = run.model.peek(check);
    const waitMs =
      (run.random.chance(0.8) && retryAfterMs) || (run.random.chance(0.3) ? resetMs : 0);
    if (waitMs === 0 || waitMs === Number.POSITIVE_INFINITY) return;
    await run.moveTo(run.time.ms + waitMs - 1, check);
    if (run.random.chance(0.8)) await run.moveTo(run.time.ms + 1, check);
  },
};

const checkSteps = {
  async check(run: Run) {
    const [check] = await announce(run, "check", [run.draw()]);
    run.agree(fields(await run.limiter.check(...run.call(check))), run.model.check(check));
  },

  /** Only where it need not wait, as the clock stands still. */
  async wait(run: Run) {
    const [check] = await announce(run, "wait, if it fits", [run.draw()]);
    if (!run.model.peek(check).allowed) return;
    const { policy, key, cost, limit } = run.spell(check);
    run.agree(fields(await run.limiter.wait(policy, key, { cost, limit })), run.model.wait(check));
  },

  async checkAll(run: Run) {
    const checks = await announce(run, "checkAll", run.drawChain());
    agreeOnAll(run, checks, await run.limiter.checkAll(checks.map((check) => run.spell(check))));
  },

  async checkBatch(run: Run) {
    const chains: Check[][] = [];
    for (let left = run.random.below(3); left >= 0; left--) {
      const chain = run.drawChain(chains.flat());
      // Where a chain has a key twice, a store may tell the hook of either count.
      chains.push(
        run.traits.hasHook ? [...new Map(chain.map((one) => [id(one), one])).values()] : chain,
      );
    }
    await run.removeDoubt(chains.flat());
    run.note("checkBatch", chains);
    const denials: Denial[] = [];
    run.batch.clear();
    for (const chain of chains) {
      denials.push(...run.model.checkChain(chain, run.batch.length));
      for (const [index, check] of chain.entries()) {
        const { policy, key, cost, limit } = run.spell(check);
        run.batch.add(policy, key, cost, { linked: index < chain.length - 1, limit });
      }
    }
    run.agree(await run.limiter.checkBatch(run.batch), denials);
  },

  async block(run: Run) {
    const check = run.draw();
    const durationMs = upTo(run.random, spanOf(run.model.policies[check.policy]));
    run.note("block", { ...check, durationMs });
    await run.limiter.block(check.policy, run.spell(check).key, durationMs);
    run.model.store.block(check, durationMs);
    await run.peek(check);
  },

  async reset(run: Run) {
    const check = run.draw();
    await run.reset(check);
    await run.peek(check);
  },
};

const refundSteps = {
  async reserve(run: Run) {
    const [check] = await announce(run, "reserve", [run.draw()]);
    const [held, verdict] = [await run.limiter.reserve(...run.call(check)), run.model.check(check)];
    run.agree(fields(held), verdict);
    hold(run, [check], [verdict], (costs) => (costs ? held.commit(costs[0]) : held.cancel()));
  },

  async reserveAll(run: Run) {
    const checks = await announce(run, "reserveAll", run.drawChain());
    const held = await run.limiter.reserveAll(checks.map((check) => run.spell(check)));
    const verdicts = agreeOnAll(run, checks, held);
    hold(run, checks, verdicts, (costs) => (costs ? held.commit(costs) : held.cancel()));
  },

  async settle(run: Run) {
    if (run.reservations.length > 0) await run.random.pick(run.reservations.slice(-3))();
  },

  async refund(run: Run) {
    const drawn = run.draw();
    if (drawn.limit === "closed") return;
    const [check] = await announce(run, "refund", [drawn]);
    await run.limiter.refund(...run.call(check));
    run.model.store.refund(check);
    await run.peek(check);
  },
};

const leaseSteps = {
  async acquire(run: Run) {
    const [check] = await announce(run, "acquire", [run.draw()]);
    const { policy, key, limit } = run.spell(check);
    if (!run.model.isLeased(check)) return refuse(() => run.limiter.acquire(policy, key));
    const waits = run.model.peek(check).allowed && run.random.chance(0.2);
    const lease = await run.limiter[waits ? "acquireWhenFree" : "acquire"](policy, key, { limit });
    const [verdict, holder] = run.model.acquire(check);
    run.agree(fields(lease), verdict);
    const acquiredAt = run.time.ms;
    run.leases.push({
      async release() {
        run.note("release", { ...check, acquiredAt });
        await lease.release();
        run.model.leases.release(holder);
        await run.peek(check);
      },
      async renew() {
        run.note("renew", { ...check, acquiredAt });
        const [renewed, expected] = [await lease.renew(), run.model.leases.renew(holder)];
        if (verdict.shadowReason === undefined) run.agree(renewed, expected);
        await run.peek(check);
      },
    });
  },

  /** Leases stay listed, so some are released twice, and some after their end. */
  async release(run: Run) {
    if (run.leases.length > 0) await run.random.pick(run.leases.slice(-8)).release();
  },

  async renew(run: Run) {
    if (run.leases.length > 0) await run.random.pick(run.leases.slice(-8)).renew();
  },

  /** A check of a rate policy, or its refusal by a concurrency policy. */
  async checkEither(run: Run) {
    const [check] = await announce(run, "check", [run.draw()]);
    if (run.model.isLeased(check)) return refuse(() => run.limiter.check(...run.call(check)));
    run.agree(fields(await run.limiter.check(...run.call(check))), run.model.check(check));
  },
};

const policySteps = {
  setLimit: (run: Run) => setRate(run, ({ limit }) => ({ limit: nearby(run.random, limit, 5e10) })),

  setShadow: (run: Run) => setRate(run, ({ shadow }) => ({ shadow: !shadow })),

  /** What a reservation is worth under another window is for each store to say. */
  setWindow(run: Run) {
    run.reservations.length = 0;
    return setRate(run, (old) => ({
      // A day of the calendar and a window of 24 hours are different rules.
      window: run.random.chance(0.2) ? spanOf(old) : nearby(run.random, spanOf(old), 400 * dayMs),
      algorithm: run.random.pick(algorithms),
    }));
  },

  setCalendar(run: Run) {
    run.reservations.length = 0;
    return setRate(run, () => randomCalendar(run.random));
  },

  /** Holders keep their slots and their ends. */
  async setLeases(run: Run) {
    const check = run.draw();
    if (!run.model.isLeased(check)) return;
    const lease = nearby(run.random, spanOf(run.model.policies[check.policy]), 400 * dayMs);
    await setPolicy(run, check.policy, randomLeases(run.random, lease));
    await run.peek(check);
  },

  /** Between a rate and concurrency. What one kind leaves of its use is for each store to say. */
  async setKind(run: Run) {
    const { random } = run;
    const check = run.draw();
    const window = spanOf(run.model.policies[check.policy]);
    const rate = randomPolicy(random, { algorithm: random.pick(algorithms), limit: 5, window });
    for (const key of keys) await run.reset({ ...check, key });
    await setPolicy(
      run,
      check.policy,
      run.model.isLeased(check) ? rate : randomLeases(random, window),
    );
    run.leases.length = 0;
    run.forgetPlans();
    await run.peek({ ...check, cost: 1, limit: undefined });
  },
};

export const steps = { ...timeSteps, ...checkSteps, ...refundSteps, ...leaseSteps, ...policySteps };

async function announce(run: Run, call: string, checks: Check[]): Promise<Check[]> {
  await run.removeDoubt(checks);
  run.note(call, checks);
  return checks;
}

function agreeOnAll(run: Run, checks: Check[], decision: Verdict & { decisions: Verdict[] }) {
  const { whole, verdicts } = run.model.checkAll(checks);
  run.agree(decision.decisions.map(fields), verdicts);
  run.agree(fields(decision), whole);
  return verdicts;
}

/** `settle` cancels when it gets no costs. */
function hold(
  run: Run,
  checks: Check[],
  verdicts: Verdict[],
  settle: (costs?: number[]) => unknown,
) {
  const { random } = run;
  const [settleModel, reservedAt] = [run.model.hold(checks, verdicts), run.time.ms];
  const actualOf = ({ cost }: Check): number =>
    Math.floor(cost * random.pick([1, 2 * random.fraction(), 2 * random.fraction(), 1, 6]));
  run.reservations.push(async () => {
    const actualCosts = random.chance(0.3) ? undefined : checks.map(actualOf);
    await run.removeDoubt(checks);
    run.note("settle", { checks, reservedAt, actualCosts });
    await settle(actualCosts);
    settleModel(actualCosts ?? checks.map(() => 0));
    for (const check of checks) await run.peek(check);
  });
}

async function refuse(call: () => unknown): Promise<void> {
  await expect(async () => call()).rejects.toMatchObject({ code: "invalid_policy" });
}

async function setRate(run: Run, change: (old: ModelPolicy) => Partial<ModelPolicy>) {
  const check = run.draw();
  const old = run.model.store.policies[check.policy];
  const policy = randomPolicy(run.random, { ...old, ...change(old) });
  const written = keys.map((key) => run.model.store.lastWritten({ ...check, key }));
  await setPolicy(run, check.policy, policy);
  for (const [index, account] of written.entries()) {
    const limit = account?.terms.own;
    if (!losesOwnLimit(limit, old, policy)) continue;
    await keepsUnits(run, { ...check, key: keys[index], limit }, Number(account.used));
  }
  await run.peek(check);
}

/**
 * No store keeps all that there is to know of the limit that wrote a count: a local one has no room
 * for it, and Redis cannot tell it from an equal limit of the policy's.
 */
function losesOwnLimit(own: Limit, old: ModelPolicy, next: ModelPolicy): boolean {
  const hasBucket = [old, next].some(({ algorithm }) => algorithm === "token-bucket");
  if (own === undefined || !hasBucket) return false;
  return !haveSameWindow(old, next) || own === old.limit || own === next.limit;
}

/** At least what the limit had left, and at most what was written. Then the key starts afresh. */
async function keepsUnits(run: Run, check: Check, writtenUnits: number): Promise<void> {
  const { used } = await run.limiter.peek(...run.call(check));
  run.note("peek", check);
  run.agree(used, Math.max(run.model.peek(check).used, Math.min(used, writtenUnits)));
  await run.reset(check);
}

async function setPolicy(run: Run, name: string, policy: AnyPolicy): Promise<void> {
  run.note("setPolicy", { name, old: run.model.policies[name], policy });
  await run.limiter.setPolicy(name, policy);
  run.model.setPolicy(name, policy);
}
