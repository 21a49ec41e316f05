// The server of the routes suite, in a process of its own. It first sends its URL, and then answers
// each message with what it has spent and charged so far.

import { Writable } from "node:stream";
import { createServer, jsonLog, type ServerOptions } from "../../ts/server/index.ts";
import { peakMemoryMib, readInput } from "../harness/sample.ts";

export type Usage = {
  cpuMs: number;
  units: number;
  requestCount: number;
  lastRoute: string;
  peakMib: number;
};

const charged = { units: 0, requestCount: 0, lastRoute: "" };
const write = jsonLog(new Writable({ write: (_line, _encoding, done) => done() }));
const server = await createServer({
  ...readInput<ServerOptions>(),
  port: 0,
  stopTimeout: 0,
  log(level, event, fields = {}) {
    write(level, event, fields);
    if (event !== "request") return;
    charged.units += fields.cost as number;
    charged.requestCount += 1;
    charged.lastRoute = fields.route as string;
  },
});

process.on("message", () => {
  const { user, system } = process.cpuUsage();
  const cpuMs = (user + system) / 1000;
  process.send?.({ ...charged, cpuMs, peakMib: peakMemoryMib() } satisfies Usage);
});
process.on("disconnect", () => server.close());
process.send?.(server.url);
