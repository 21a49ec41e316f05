// The routes that a page or a light client keeps itself current by.

import type { Route } from "../route.ts";
import { eventRoutes } from "./events.ts";
import { lightClientRoutes } from "./light-client.ts";
import { statusRoutes } from "./node-status.ts";
import { queueRoutes } from "./queues.ts";

export const liveRoutes: Route[] = [
  ...statusRoutes,
  ...queueRoutes,
  ...eventRoutes,
  ...lightClientRoutes,
];
