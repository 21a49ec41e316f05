// cresset/redis: the limiter of cresset/limiter, with its counts in Redis for many hosts to share.

export type { Duration } from "../duration.ts";
export { CressetError } from "../error.ts";
export { Batch, type BatchEntryOptions, type Denial } from "../limiter/batch.ts";
export type { CalendarUnit } from "../limiter/calendar.ts";
export type { CombinedDecision, Decision, Reason } from "../limiter/decision.ts";
export type { CallOptions, Check, CheckInput, Key, KeyInput, OwnLimit } from "../limiter/input.ts";
export type { AcquireOptions, AcquireWaitOptions, AsyncLease, Lease } from "../limiter/lease.ts";
export type { DeniedKey } from "../limiter/most-denied.ts";
export type { DecisionEvent, PolicyCounts } from "../limiter/observer.ts";
export type { Algorithm, ConcurrencyPolicy, ParsedPolicy, Policy } from "../limiter/policy.ts";
export type { CombinedReservation, Reservation } from "../limiter/reservation.ts";
export type { WaitOptions } from "../limiter/wait.ts";
export type { RedisClient } from "./client.ts";
export type { HashTag } from "./key-name.ts";
export { RedisLimiter, type RedisLimiterStats } from "./limiter.ts";
export type { BreakerOptions, OnStoreError, RedisLimiterOptions } from "./options.ts";
