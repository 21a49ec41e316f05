// Every route of the API.

import type { Route } from "../route.ts";
import { otherRoutes } from "./other/index.ts";

export const routes: Route[] = [...otherRoutes];
