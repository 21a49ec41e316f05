// Every route that is not under /eth/v1/beacon/states.

import type { Route } from "../../route.ts";
import { chainRoutes } from "./chain.ts";
import { nodeRoutes } from "./node.ts";
import { proofRoutes } from "./proof.ts";
import { syncRoutes } from "./sync.ts";

export const otherRoutes: Route[] = [...chainRoutes, ...nodeRoutes, ...syncRoutes, ...proofRoutes];
