// The routes under /eth/v1/beacon/states/{state_id}/.
// https://ethereum.github.io/beacon-APIs/#/Beacon

import type { Route } from "../../route.ts";
import { builderRoutes } from "./builders.ts";
import { committeeRoutes } from "./committees.ts";
import { fieldRoutes } from "./fields.ts";
import { ptcRoutes } from "./ptc.ts";
import { queueRoutes } from "./queues.ts";
import { validatorRoutes } from "./validators.ts";

export const stateRoutes: Route[] = [
  ...fieldRoutes,
  ...validatorRoutes,
  ...committeeRoutes,
  ...queueRoutes,
  ...builderRoutes,
  ...ptcRoutes,
].map((route) => ({ ...route, path: `/eth/v1/beacon/states/:state_id${route.path}` }));
