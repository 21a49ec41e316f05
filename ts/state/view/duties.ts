// Who attests, proposes and syncs, and when.

import { RegistryQueries } from "./registry.ts";

export class DutyQueries extends RegistryQueries {}
