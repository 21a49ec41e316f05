// The rows that every contender turns into a token and back, and the timing of that.

import { createHash } from "node:crypto";
import { warmRate, writeSample } from "../harness/sample.ts";

export type Row = { created_at: string; id: bigint };
export type Scope = { status: string; tenant: number };

const rows: Row[] = Array.from({ length: 1000 }, (_, index) => ({
  created_at: new Date(1_765_274_400_000 + index * 61_001).toISOString().replace("Z", "456Z"),
  id: 9_007_199_254_740_993n + BigInt(index),
}));

export function runCourse(
  encode: (row: Row, scope: Scope) => string,
  decode: (token: string, scope: Scope) => Row,
): void {
  // Each round trip has a scope of its own, as each request does.
  const roundTrip = (index: number): Row => {
    const scope = { status: "active", tenant: index % 1000 };
    return decode(encode(rows[index % rows.length] as Row, scope), scope);
  };
  const rate = warmRate(roundTrip);
  const decoded = rows.map((_, index) => Object.values(roundTrip(index)));
  writeSample({
    answers: { rows: createHash("sha256").update(decoded.join()).digest("hex") },
    figures: { nanoseconds: 1e9 / rate },
  });
}
