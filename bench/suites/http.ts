// What the Express middleware costs a request, against express-rate-limit with the same headers.

import { type Contender, figure, runContest } from "../harness/contest.ts";
import { parameter } from "../harness/parameter.ts";
import type { Report } from "../harness/report.ts";

export function run(): Report {
  const durationMs = parameter("DURATION_MS", 2000);
  const contender = (script: string, headers: string): Contender => ({
    script: `http-${script}`,
    input: { headers, durationMs },
  });
  const figures = runContest({
    "cresset, draft-10": contender("cresset", "draft-10"),
    "express-rate-limit, draft-8": contender("express", "draft-8"),
    "express-rate-limit, draft-7": contender("express", "draft-7"),
    "cresset, x-ratelimit": contender("cresset", "x-ratelimit"),
    "express-rate-limit, x-ratelimit": contender("express", "x-ratelimit"),
  });
  const share = (ours: string, theirs: string[]): Report["comparisons"][string] => {
    const time = (name: string): number => figure(figures, name, "nanoseconds");
    const best = Math.min(...theirs.map((headers) => time(`express-rate-limit, ${headers}`)));
    return { value: time(`cresset, ${ours}`) / best, atMost: 0.5 };
  };
  return {
    parameters: { durationMs },
    peers: ["express", "express-rate-limit"],
    figures,
    comparisons: {
      "the draft's headers, share of the peer's time": share("draft-10", ["draft-7", "draft-8"]),
      "X-RateLimit headers, share of the peer's time": share("x-ratelimit", ["x-ratelimit"]),
    },
  };
}
