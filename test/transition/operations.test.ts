// Each step of a block alone, on the specification's cases.

import { readdirSync } from "node:fs";
import { uncompress } from "snappyjs";
import { expect, it } from "vitest";
import { check, findCases, read, readYaml } from "../support/spec-cases.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";

describeVectors("operations", () => {
  const cases = findCases("spec", "operations");

  it("has every case", () => expect(cases).toHaveLength(1774));

  it.each(cases)("%s", (name) => {
    const step = name.split("/").at(-3).replace("voluntary_exit_churn", "voluntary_exit");
    const file = readdirSync(vectorPath(name)).find((each) =>
      /^(?!pre\.|post\.).*snappy$/.test(each),
    );
    // Gloas's withdrawals read nothing of the block, and are handed its slot.
    const argument = file === undefined ? new Uint8Array(8) : uncompress(read(name, file));
    const meta = readYaml(name, "meta.yaml");
    const checks = {
      signatures: meta.bls_setting !== 2,
      payloadIsValid: readYaml(name, "execution.yaml").execution_valid,
    };
    const run = (transition) =>
      transition.processBlockStep(step, argument, checks, meta.parent_slot ?? 0);
    check(name, "", run, "invalid_block");
  });
});
