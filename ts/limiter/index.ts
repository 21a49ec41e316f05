// cresset/limiter: rate limits in fixed memory, shared by the threads and processes of a host.

export type { Duration } from "../duration.ts";
export { CressetError } from "../error.ts";
export { Batch, type BatchEntryOptions, type Denial } from "./batch.ts";
export type { CombinedDecision, Decision, Reason } from "./decision.ts";
export type { Check, Key } from "./input.ts";
export { Limiter, type LimiterStats } from "./limiter.ts";
export type { LimiterOptions } from "./options.ts";
export type { Algorithm, ParsedPolicy, Policy } from "./policy.ts";
export type { CombinedReservation, Reservation } from "./reservation.ts";
export type { WaitOptions } from "./wait.ts";
