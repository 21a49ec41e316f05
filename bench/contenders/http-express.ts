// express-rate-limit on the http course. Its validation is off, and its key comes straight from
// the socket, which is faster than its default, `request.ip`.

import { ipKeyGenerator, rateLimit } from "express-rate-limit";
import { readInput, writeSample } from "../harness/sample.ts";
import { type CourseInput, runCourse } from "./http-course.ts";
import { policy } from "./limiter-course.ts";

const input = readInput<CourseInput>();
const legacyHeaders = input.headers === "x-ratelimit";
const middleware = rateLimit({
  limit: policy.limit,
  windowMs: policy.window,
  identifier: "api",
  legacyHeaders,
  standardHeaders: !legacyHeaders && (input.headers as "draft-7" | "draft-8"),
  validate: false,
  keyGenerator: (request) => ipKeyGenerator(request.socket.remoteAddress ?? ""),
});

writeSample(await runCourse(input, middleware));
