// Imports point one way, so that each part can be read, tested and loaded without those above it.

import { posix } from "node:path";
import type { Finding, Repository } from "./repository.ts";
import { imports } from "./syntax.ts";

interface Tree {
  /** The parts that every part may import. */
  bottom: string[];
  /** Each folder or file at the top of the tree, and what else it may import. */
  parts: Record<string, string[]>;
}

const cores = ["hash", "bls", "ssz", "beacon", "formats", "limiter", "cursor"];
const fronts = ["state", "limiter", "cursor"];

const trees: Record<string, Tree> = {
  "zig-src": {
    bottom: ["system", "testing"],
    parts: {
      "addon.zig": ["bindings", "napi"],
      "unit_tests.zig": ["napi", "fuzz", ...cores],
      "fuzz_main.zig": ["fuzz"],
      fuzz: cores,
      bindings: ["napi", ...cores],
      napi: [],
      beacon: ["ssz", "hash", "bls", "formats"],
      ssz: ["hash"],
      hash: [],
      bls: [],
      formats: [],
      limiter: [],
      cursor: [],
      system: [],
      testing: [],
    },
  },
  ts: {
    bottom: ["addon", "duration.ts", "error.ts", "options.ts", "refusal.ts"],
    parts: {
      cli: ["server", "http", "redis", ...fronts],
      server: ["http", "redis", ...fronts],
      http: ["limiter"],
      redis: ["limiter"],
      "index.ts": fronts,
      kysely: ["cursor"],
      drizzle: ["cursor"],
      knex: ["cursor"],
      state: ["cursor"],
      limiter: [],
      cursor: [],
      addon: [],
      "error.ts": [],
      "options.ts": [],
      "duration.ts": [],
      "refusal.ts": [],
    },
  },
};

const serverParts = ["cli", "server", "http", "redis"];
const serverLibrary =
  /^(node:)?(https?|http2|net|tls|@?hono|express|@?fastify|koa|ioredis|@?redis)(\/|$)/;

export function* wrongImports({ files }: Repository): Iterable<Finding> {
  for (const file of files.filter((file) => file.language !== undefined)) {
    const { path } = file;
    const [top = "", part = ""] = path.split("/");
    const tree = trees[top];
    if (tree === undefined) continue;
    const below = tree.parts[part];
    if (below === undefined) {
      yield { path, message: `${top}/${part} has no row in scripts/tidy/imports.ts.` };
      continue;
    }
    const allowed = [part, ...below, ...tree.bottom].map((name) => `${top}/${name}`);
    for (const { text, line } of imports(file)) {
      const isFile = text.startsWith(".") || text.endsWith(".zig");
      const target = isFile ? partOf(posix.join(posix.dirname(path), text)) : text;
      if (isFile ? allowed.includes(target) : mayLoad(part, text)) continue;
      yield { path, line, message: `${top}/${part} may not import ${target}.` };
    }
  }
}

function partOf(path: string): string {
  return path.split("/").slice(0, 2).join("/");
}

function mayLoad(part: string, name: string): boolean {
  // The package's own name would be a way round the table.
  if (/^cresset(\/(?!package\.json)|$)/.test(name)) return false;
  return serverParts.includes(part) || !serverLibrary.test(name);
}
