// A relay in front of a test's Redis, which can lose a reply as a network would.

import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { host } from "./redis-server.ts";

export async function startRelay(target: { port: number }) {
  let isLosing = false;
  let farPort = target.port;
  const server = createServer((near) => {
    const far = connect(farPort, host);
    const cut = (): void => {
      near.destroy();
      far.destroy();
    };
    for (const socket of [near, far]) socket.on("error", cut).on("close", cut);
    near.pipe(far);
    far.on("data", (reply) => {
      if (isLosing) cut();
      else near.write(reply);
      isLosing = false;
    });
  });
  await once(server.listen(0, host), "listening");
  return {
    port: (server.address() as AddressInfo).port,
    /** The connection breaks after Redis has run the next command, before its reply arrives. */
    loseNextReply(): void {
      isLosing = true;
    },
    /** As a name does after a failover: only new connections go to the new server. */
    pointAt({ port }: { port: number }): void {
      farPort = port;
    },
    close: (): void => void server.close(),
  };
}
