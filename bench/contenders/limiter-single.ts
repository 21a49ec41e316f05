// cresset's lap of single calls, which runs alone and in a cluster.

import type { Limiter } from "../../ts/limiter/index.ts";
import { keyOf, type Lap } from "./limiter-course.ts";

export function singleCalls(limiter: Limiter<"api">, keyCount: number): Lap {
  return (first, count) => {
    let allowed = 0;
    for (let call = first; call < first + count; call++) {
      if (limiter.check("api", keyOf(call, keyCount)).allowed) allowed++;
    }
    return allowed;
  };
}
