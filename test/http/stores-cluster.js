// Four cluster workers serve one framework from the built package, and the parent gets the port.

import cluster from "node:cluster";
import { once } from "node:events";

const [framework, file] = process.argv.slice(2);
const worker = String(cluster.worker?.id);

if (cluster.isPrimary) {
  cluster.schedulingPolicy = cluster.SCHED_RR;
  const listening = Array.from({ length: 4 }, () => {
    const child = cluster.fork().on("exit", () => process.exit(1));
    return once(child, "listening");
  });
  const [[{ port }]] = await Promise.all(listening);
  process.send(port);
} else if (framework === "express-rate-limit") {
  const { expressRateLimitStore } = await import("../../dist/http/index.js");
  const { default: express } = await import("express");
  const { rateLimit } = await import("express-rate-limit");
  express()
    .use((_, response, next) => {
      response.set({ worker });
      next();
    })
    .use(rateLimit({ limit: 10, windowMs: 3_600_000, store: expressRateLimitStore({ file }) }))
    .get("/", (_, response) => response.send("ok"))
    .listen(0, "127.0.0.1");
} else {
  const { fastifyRateLimitStore } = await import("../../dist/http/index.js");
  const { default: Fastify } = await import("fastify");
  const app = Fastify().addHook("onRequest", async (_, reply) => void reply.headers({ worker }));
  await app.register(import("@fastify/rate-limit"), { store: fastifyRateLimitStore({ file }) });
  app.get("/", { config: { rateLimit: { max: 10, timeWindow: "1 hour" } } }, () => "ok");
  await app.listen({ port: 0, host: "127.0.0.1" });
}
