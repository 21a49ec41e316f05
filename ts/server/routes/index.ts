// Every route of the API.

import type { Route } from "../route.ts";
import { blockRoutes } from "./blocks/index.ts";
import { syncRoutes } from "./checkpoint-sync.ts";
import { chainRoutes } from "./config.ts";
import { dutyRoutes } from "./duties/index.ts";
import { liveRoutes } from "./live.ts";
import { nodeRoutes } from "./node.ts";
import { proofRoutes } from "./proof/proof.ts";
import { stateRoutes } from "./state/index.ts";

export const routes: Route[] = [
  ...stateRoutes,
  ...dutyRoutes,
  ...chainRoutes,
  ...nodeRoutes,
  ...syncRoutes,
  ...blockRoutes,
  ...proofRoutes,
  ...liveRoutes,
];
