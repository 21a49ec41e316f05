// rate-limiter-flexible's RateLimiterMemory on the limiter course, with no prefix to join to keys.

import { RateLimiterMemory } from "rate-limiter-flexible";
import { readInput, writeSample } from "../harness/sample.ts";
import { type CourseInput, keyOf, type Lap, policy, runCourse } from "./limiter-course.ts";

const input = readInput<CourseInput>();
const { keyCount } = input;

function open(): Lap {
  const options = { points: policy.limit, duration: policy.window / 1000, keyPrefix: "" };
  const limiter = new RateLimiterMemory(options);
  return async (first, count) => {
    // A denial would reject.
    for (let call = first; call < first + count; call++) {
      await limiter.consume(keyOf(call, keyCount));
    }
    return count;
  };
}

writeSample(await runCourse(input, open));
