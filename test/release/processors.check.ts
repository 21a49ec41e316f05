// The Zig tests, on processors that qemu-user emulates.

import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { beforeAll, describe, expect, it } from "vitest";
import { root, zig } from "../../scripts/run.ts";

/** qemu's names for processors, and the SHA-256 kernel that each must get. */
const architectures = [
  { arch: "aarch64", processors: [{ model: "cortex-a72", kernel: "armv8" }] },
  {
    arch: "x86_64",
    processors: [
      // AVX2, but neither AVX-512 nor SHA-NI. qemu lacks the rest, and would warn in each thread.
      { model: "Haswell-noTSX,-pcid,-x2apic,-tsc-deadline,-invpcid", kernel: "avx2" },
      // No AVX at all.
      { model: "Nehalem", kernel: "portable" },
    ],
  },
];

describe.each(architectures)("$arch", ({ arch, processors }) => {
  const triple = `${arch}-linux-gnu`;
  const prefix = join(root, "zig-out", triple);

  beforeAll(() => zig("build", "test-program", "--prefix", prefix, `-Dtarget=${triple}`));

  it.each(processors)("passes on $model, with the $kernel kernel", async ({ model, kernel }) => {
    // Asked for a kernel that does not exist, the core says which one it took instead.
    const env = { ...process.env, CRESSET_HASH_KERNEL: "none" };
    // Debian keeps another architecture's C library there. If it is absent, qemu uses the host's.
    const args = ["-L", `/usr/${triple}`, "-cpu", model, join(prefix, "bin/unit-tests")];
    const { stderr } = await promisify(execFile)(`qemu-${arch}`, args, { cwd: root, env });
    expect(stderr).toContain(`using ${kernel}.`);
    expect(stderr).toMatch(
      /^(All [1-9]\d* tests passed|[1-9]\d* passed; \d+ skipped; 0 failed)\.$/m,
    );
  });
});
