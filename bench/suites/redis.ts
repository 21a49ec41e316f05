// Checks through one Redis server on loopback, against rate-limiter-flexible.

import { hasRedis, host, startRedis } from "../../test/support/redis-server.ts";
import { type Contender, type Figures, figure, runContest } from "../harness/contest.ts";
import { parameter } from "../harness/parameter.ts";
import type { Report } from "../harness/report.ts";

const scripts = { cresset: "redis-cresset", RateLimiterRedis: "redis-flexible" };
const libraries = ["ioredis", "ioredis, pipelined", "node-redis"];
const callerCount = 100;

export async function run(): Promise<Report> {
  if (!hasRedis) throw new Error("expected redis-server on the PATH, got none.");
  const parameters = { durationMs: parameter("DURATION_MS", 1000), keyCount: 10_000 };
  const server = await startRedis();
  try {
    const version = /redis_version:(\S+)/.exec(`${await server.call("INFO", "server")}`)?.[1];
    const figures = runContest(contenders({ ...parameters, host, port: server.port }));
    return {
      parameters: { ...parameters, callerCount, server: `Redis ${version}` },
      peers: ["rate-limiter-flexible", "ioredis", "redis"],
      figures,
      comparisons: compare(figures),
    };
  } finally {
    await server.close();
  }
}

function contenders(common: object): Record<string, Contender> {
  const all: Record<string, Contender> = {};
  for (const [name, script] of Object.entries(scripts)) {
    for (const library of libraries) {
      all[`${name}, ${library}`] = { script, input: { ...common, library, callerCount } };
      const input = { ...common, library, callerCount: 1 };
      all[`${name}, ${library}, one caller`] = { script, input };
    }
  }
  return all;
}

function compare(figures: Figures): Report["comparisons"] {
  const rate = (contender: string): number => figure(figures, contender, "checksPerSecond");
  const best = (name: string, suffix: string): number =>
    Math.max(...libraries.map((library) => rate(`${name}, ${library}${suffix}`)));
  const ratio = (suffix = ""): number => best("cresset", suffix) / best("RateLimiterRedis", suffix);
  return {
    "100 callers, times RateLimiterRedis, each on its fastest client": {
      value: ratio(),
      atLeast: 2,
    },
    "one caller, times RateLimiterRedis, each on its fastest client": {
      value: ratio(", one caller"),
      atLeast: 0.9,
    },
  };
}
