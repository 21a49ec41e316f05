// The fields of a state that are read as they stand.

import { ViewCore } from "./core.ts";

export class ChainQueries extends ViewCore {}
