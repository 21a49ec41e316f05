// cresset's middleware on the http course, with its default key.

import { type HeaderSet, rateLimit } from "../../ts/http/index.ts";
import { Limiter } from "../../ts/limiter/index.ts";
import { readInput, writeSample } from "../harness/sample.ts";
import { type CourseInput, runCourse } from "./http-course.ts";
import { policy } from "./limiter-course.ts";

const input = readInput<CourseInput>();
const limiter = new Limiter({ policies: { api: policy } });
const middleware = rateLimit({ limiter, policy: "api", headers: input.headers as HeaderSet });

writeSample(await runCourse(input, middleware));
