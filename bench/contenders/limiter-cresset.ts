// cresset on the limiter course, call by call or in batches.

import { Batch, Limiter } from "../../ts/limiter/index.ts";
import { readInput, writeSample } from "../harness/sample.ts";
import { type CourseInput, keyOf, type Lap, lapSize, policy, runCourse } from "./limiter-course.ts";
import { singleCalls } from "./limiter-single.ts";

const input = readInput<CourseInput & { batched?: boolean }>();
const { keyCount } = input;

function open(): Lap {
  const limiter = new Limiter({ policies: { api: policy }, capacity: keyCount });
  if (!input.batched) return singleCalls(limiter, keyCount);
  const batch = new Batch<"api">(lapSize);
  return (first, count) => {
    batch.clear();
    for (let call = first; call < first + count; call++) batch.add("api", keyOf(call, keyCount));
    return count - limiter.checkBatch(batch).length;
  };
}

writeSample(await runCourse(input, open));
