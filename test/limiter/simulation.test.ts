import { Limiter } from "cresset/limiter";
import { describe } from "vitest";
import { scratchFile } from "./file-scratch.ts";
import { describeSimulation } from "./simulation-suite.ts";

describe("in memory", () => {
  describeSimulation((options) => new Limiter({ ...options, capacity: 100 }));
});

describe("on a file", () => {
  describeSimulation((options) => new Limiter({ ...options, capacity: 100, file: scratchFile() }), {
    stepCount: 60,
  });
});
