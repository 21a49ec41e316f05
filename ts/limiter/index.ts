// cresset/limiter: rate limits in fixed memory, shared by the threads and processes of a host.

export type { Duration } from "../duration.ts";
export { CressetError } from "../error.ts";
export { Batch, type BatchEntryOptions, type Denial } from "./batch.ts";
export type { CalendarUnit } from "./calendar.ts";
export type { CombinedDecision, Decision, Reason } from "./decision.ts";
export type { CallOptions, Check, CheckInput, Key, KeyInput, OwnLimit } from "./input.ts";
export type { AcquireOptions, AcquireWaitOptions, AsyncLease, Lease } from "./lease.ts";
export { Limiter, type LimiterStats } from "./limiter.ts";
export type { DeniedKey } from "./most-denied.ts";
export type { DecisionEvent, PolicyCounts } from "./observer.ts";
export type { LimiterOptions } from "./options.ts";
export type { Algorithm, ConcurrencyPolicy, ParsedPolicy, Policy } from "./policy.ts";
export type { CombinedReservation, Reservation } from "./reservation.ts";
export type { WaitOptions } from "./wait.ts";
