// rate-limiter-flexible's RateLimiterRedis on the redis course, with no prefix to join to keys.

import { RateLimiterRedis } from "rate-limiter-flexible";
import { readInput, writeSample } from "../harness/sample.ts";
import { policy } from "./limiter-course.ts";
import { type Check, type Client, type CourseInput, runCourse } from "./redis-course.ts";

const input = readInput<CourseInput>();

function open(client: Client): Check {
  const limiter = new RateLimiterRedis({
    storeClient: client,
    useRedisPackage: input.library === "node-redis",
    points: policy.limit,
    duration: policy.window / 1000,
    keyPrefix: "",
  });
  return (key) => limiter.consume(key);
}

writeSample(await runCourse(input, open));
