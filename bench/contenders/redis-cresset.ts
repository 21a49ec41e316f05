// cresset's RedisLimiter on the redis course.

import { RedisLimiter } from "../../ts/redis/index.ts";
import { readInput, writeSample } from "../harness/sample.ts";
import { policy } from "./limiter-course.ts";
import { type Check, type Client, type CourseInput, runCourse } from "./redis-course.ts";

function open(client: Client): Check {
  // Under "deny", an answer that did not come from Redis cannot pass for one that did.
  const limiter = new RedisLimiter({ client, policies: { api: policy }, onStoreError: "deny" });
  return async (key) => {
    const { allowed, reason } = await limiter.check("api", key);
    if (!allowed) throw new Error(`expected an allowed call, got ${reason}.`);
  };
}

writeSample(await runCourse(readInput<CourseInput>(), open));
