// Every route of the API.

import type { Route } from "../route.ts";
import { dutyRoutes } from "./duties/index.ts";
import { otherRoutes } from "./other/index.ts";
import { stateRoutes } from "./state/index.ts";

export const routes: Route[] = [...stateRoutes, ...dutyRoutes, ...otherRoutes];
