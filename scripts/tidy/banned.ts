// APIs that work, and that this project has a reason not to call.

import type { Finding, Repository } from "./repository.ts";
import { dottedNames } from "./syntax.ts";

interface Ban {
  name: RegExp;
  /** The paths where the ban holds. */
  within: RegExp;
  reason: string;
}

const shippedZig = /^zig-src\/(?!testing\/|fuzz|.*_test\.zig$)/;

const bans: Ban[] = [
  {
    name: /\b(process|posix|c)\.(exit|abort|fatal)$/,
    within: shippedZig,
    reason: "the process is the caller's; return an error",
  },
  {
    name: /\bdebug\.print$/,
    within: shippedZig,
    reason: "standard error is the caller's; put the message in a diagnostic",
  },
  {
    name: /^process\.(exit|abort)$/,
    within: /^ts\//,
    reason: "it cuts off piped output; throw, or set process.exitCode",
  },
  {
    name: /^console\./,
    within: /^ts\/(?!cli\/)/,
    reason: "the console is the caller's; return or throw what there is to say",
  },
  {
    name: /^Math\.random$/,
    within: /^(ts|test|bench)\//,
    reason: "it can be neither repeated nor trusted; use a seeded generator, or node:crypto",
  },
];

export function* bannedApis({ files }: Repository): Iterable<Finding> {
  for (const file of files.filter((file) => file.language !== undefined)) {
    for (const { text, line } of dottedNames(file)) {
      const ban = bans.find(({ name, within }) => within.test(file.path) && name.test(text));
      if (ban) yield { path: file.path, line, message: `${text} is banned: ${ban.reason}.` };
    }
  }
}
