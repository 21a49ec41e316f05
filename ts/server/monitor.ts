// What an operator sees: a log line for each request, and the metrics. No client chooses a label.

import type { ChainSource, Following, UpstreamStatus } from "./chain/source.ts";
import { costs } from "./costs.ts";
import type { Exchange } from "./exchange.ts";
import type { Log } from "./log.ts";
import { contentType, Histogram, Metric } from "./prometheus.ts";
import type { Route } from "./route.ts";

/** nginx's status for a request whose client left before any answer. */
const unanswered = 499;
const metricsBytesPerUnit = 8 * 1024;
const upstreamStates = ["connecting", "current", "lagging", "down", "distrusted"] as const;

export class Monitor {
  readonly #log: Log;
  readonly #requests = counter("requests", "Requests that have ended.");
  readonly #cut = counter("responses_cut", "Responses that did not reach their end.");
  readonly #charged = counter("cost", "Units of quota charged.");
  readonly #limited = counter("rate_limited", "Requests refused with 429.");
  readonly #reloads = counter("reloads", "Reloads of the limits and the folders.");
  readonly #durations = new Histogram(
    "cresset_request_duration_seconds",
    "Time from a request's headers to the last byte of its response.",
    [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10, 60, 180],
  );

  constructor(log: Log) {
    this.#log = log;
  }

  recordRequest({ facts, incoming, outgoing, outcome, startedAtMs }: Exchange): void {
    const { route, path, client, tier, cost, error } = facts;
    const durationMs = performance.now() - startedAtMs;
    const status = outgoing.headersSent ? outgoing.statusCode : unanswered;
    this.#requests.add(1, { route, status });
    this.#durations.observe(durationMs / 1000, { route });
    if (outcome !== "complete") this.#cut.add(1, { outcome });
    if (tier !== undefined) {
      this.#charged.add(cost, { tier });
      this.#limited.add(status === 429 ? 1 : 0, { tier });
    }
    this.#log(error === undefined ? "info" : "error", "request", {
      ...{ method: incoming.method, route, path, status, outcome, client, tier, cost },
      duration_ms: Math.round(durationMs * 100) / 100,
      error,
    });
  }

  recordReload(result: "ok" | "failed"): void {
    this.#reloads.add(1, { result });
  }

  route(runningCount: () => number): Route {
    return {
      method: "GET",
      path: "/metrics",
      name: "metrics",
      cost: costs.small,
      handle: async (c) => {
        const metrics = [
          ...[this.#requests, this.#durations, this.#cut],
          ...[this.#charged, this.#limited, this.#reloads],
          gauge("requests_running", "Requests that have not ended.").add(runningCount()),
          ...sourceMetrics(c.var.source),
          new Metric("gauge", "process_resident_memory_bytes", "Resident memory.").add(
            process.memoryUsage.rss(),
          ),
        ];
        const text = metrics.join("");
        await c.var.account.pay(text.length / metricsBytesPerUnit);
        return c.body(text, 200, { "Content-Type": contentType });
      },
    };
  }
}

function sourceMetrics(source: ChainSource): Metric[] {
  const { known, skipped, following, cache: stats } = source.status();
  const head = gauge("head_slot", "The highest slot of a state.");
  const headSlot = source.head?.slot;
  return [
    headSlot === undefined ? head : head.add(headSlot),
    gauge("states_known", "States in the files.").add(known),
    gauge("states_loaded", "States in memory.").add(stats.loaded),
    gauge("states_loaded_bytes", "What they take of the memory budget.").add(stats.bytes),
    gauge("memory_budget_bytes", "The most that they may take.").add(stats.budget),
    gauge("files_skipped", "Files that cannot be served.").add(skipped),
    counter("state_loads", "States read into memory.").add(stats.loads),
    counter("state_evictions", "States closed to make room.").add(stats.evictions),
    ...(following === null ? [] : followerMetrics(following, source.head?.optimistic ?? false)),
  ];
}

function followerMetrics(following: Following, isOptimistic: boolean): Metric[] {
  const { lagSlots, syncDistance, finalizedEpoch, reorgs, fault, upstreams } = following;
  return [
    gauge("lag_slots", "How far the head is behind the clock.").add(lagSlots),
    gauge("sync_distance_slots", "How far it is behind the best upstream.").add(syncDistance),
    gauge("head_optimistic", "1 while the head is optimistic.").add(Number(isOptimistic)),
    gauge("finalized_epoch", "The epoch of the finalized checkpoint.").add(finalizedEpoch),
    counter("reorgs", "Times that the head left its branch.").add(reorgs),
    gauge("follow_fault", "1 while the health route names a fault.").add(Number(fault !== null)),
    ...upstreamMetrics(upstreams),
  ];
}

function upstreamMetrics(upstreams: UpstreamStatus[]): Metric[] {
  const states = gauge("upstream_state", "1 for the state that an upstream is in.");
  const slots = gauge("upstream_head_slot", "The slot of the head that an upstream names.");
  const streams = gauge("upstream_streaming", "1 while an upstream's heads come as events.");
  for (const { number: upstream, state: current, headSlot, streaming } of upstreams) {
    for (const state of upstreamStates) states.add(Number(state === current), { upstream, state });
    if (headSlot !== null) slots.add(headSlot, { upstream });
    streams.add(Number(streaming), { upstream });
  }
  return [states, slots, streams];
}

function counter(name: string, help: string): Metric {
  return new Metric("counter", `cresset_${name}_total`, help);
}

function gauge(name: string, help: string): Metric {
  return new Metric("gauge", `cresset_${name}`, help);
}
