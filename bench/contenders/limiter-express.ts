// express-rate-limit's MemoryStore on the limiter course, without its middleware. Its answer is a
// copy inside a promise, so it has to be awaited.

import { MemoryStore, type Options } from "express-rate-limit";
import { readInput, writeSample } from "../harness/sample.ts";
import { type CourseInput, keyOf, type Lap, policy, runCourse } from "./limiter-course.ts";

const input = readInput<CourseInput>();
const { keyCount } = input;

function open(): Lap {
  const store = new MemoryStore();
  store.init({ windowMs: policy.window } as Options);
  return async (first, count) => {
    let allowed = 0;
    for (let call = first; call < first + count; call++) {
      if ((await store.increment(keyOf(call, keyCount))).totalHits <= policy.limit) allowed++;
    }
    return allowed;
  };
}

writeSample(await runCourse(input, open));
