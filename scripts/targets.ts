// The platforms that the package has an addon for, and which of them a command builds.

/** Where an addon will run, by Node's names and by Zig's. */
export interface Target {
  platform: NodeJS.Platform;
  arch: string;
  /** On Linux. Left out, it is the host's. */
  libc?: "glibc" | "musl";
  /** The value of `-Dtarget`. Left out, it is the host. */
  triple?: string;
}

export const host: Target = { platform: process.platform, arch: process.arch };

/** glibc 2.28 is the oldest that Node 20 runs on. */
export const targets: Readonly<Record<string, Target>> = {
  "linux-x64-glibc": linux("x64", "glibc", "x86_64-linux-gnu.2.28"),
  "linux-x64-musl": linux("x64", "musl", "x86_64-linux-musl"),
  "linux-arm64-glibc": linux("arm64", "glibc", "aarch64-linux-gnu.2.28"),
  "linux-arm64-musl": linux("arm64", "musl", "aarch64-linux-musl"),
  "darwin-x64": { platform: "darwin", arch: "x64", triple: "x86_64-macos" },
  "darwin-arm64": { platform: "darwin", arch: "arm64", triple: "aarch64-macos" },
  "win32-x64": { platform: "win32", arch: "x64", triple: "x86_64-windows-gnu" },
};

function linux(arch: string, libc: Target["libc"], triple: string): Target {
  return { platform: "linux", arch, libc, triple };
}

/** npm runs `prepare` for a tarball and for an install from git alike, but names its command. */
export function isPacking(env: NodeJS.ProcessEnv): boolean {
  return env.npm_command === "pack" || env.npm_command === "publish";
}

/** Every target for a tarball and the host otherwise, unless CRESSET_TARGETS lists others. */
export function chooseTargets(env: NodeJS.ProcessEnv): Target[] {
  const list = env.CRESSET_TARGETS || (isPacking(env) ? "all" : "host");
  if (list === "all") return Object.values(targets);
  if (env.npm_command === "publish") {
    throw new Error(`Expected to publish every target, got CRESSET_TARGETS=${list}.`);
  }
  const known = new Map(Object.entries({ host, ...targets }));
  return list.split(",").map((name) => {
    const target = known.get(name.trim());
    if (target !== undefined) return target;
    const expected = [...known.keys()].join(", ");
    throw new Error(`CRESSET_TARGETS: expected all, or some of ${expected}; got "${name}".`);
  });
}
