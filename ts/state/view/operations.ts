// What the rules would do next: withdrawals, exits and checkpoints.

import { DutyQueries } from "./duties.ts";

export class OperationQueries extends DutyQueries {}
