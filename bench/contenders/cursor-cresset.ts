// cresset's tokens, with a secret or without.

import { randomBytes } from "node:crypto";
import { defineCursor } from "../../ts/cursor/index.ts";
import { readInput } from "../harness/sample.ts";
import { runCourse } from "./cursor-course.ts";

const cursor = defineCursor({
  keys: [
    { name: "created_at", type: "timestamp", order: "desc" },
    { name: "id", type: "bigint", order: "desc" },
  ],
  ...(readInput<{ sealed: boolean }>().sealed && { secret: randomBytes(32) }),
});

runCourse(
  (row, scope) => cursor.encode(row, { scope }),
  (token, scope) => cursor.decode(token, { scope }),
);
