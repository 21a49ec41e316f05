// The one decision behind every adapter: whether a request goes on, and what it is told.

import { types } from "node:util";
import { CressetError } from "../error.ts";
import type { CombinedReservation } from "../limiter/reservation.ts";
import { refusal } from "../refusal.ts";
import { type Charge, Charger } from "./charge.ts";
import type { Outcome, RequestCheck } from "./check.ts";
import { type ClientKey, clientKey } from "./client-key.ts";
import { denialOf, type Reply, replyTo } from "./denial.ts";
import { after, type Eventual, recover } from "./eventual.ts";
import { type HeaderTarget, parseHeaders } from "./headers.ts";
import { addressChecks, isUnread, parseLimits, type Reading, type Unread } from "./limits.ts";
import type { MiddlewareOptions } from "./options.ts";

export interface Verdict extends Charge {
  /** What to send in place of the route's response. */
  reply?: Reply;
  retryAfterSeconds?: number | undefined;
}

export class Gate<Request, Response> {
  readonly addressOf: ClientKey;
  readonly #options: MiddlewareOptions<Request, Response>;
  readonly #readLimits: (request: Request, address: string) => Eventual<Reading[]>;
  readonly #writers: ReturnType<typeof parseHeaders>;
  readonly #charger: Charger;

  /** `options` must have passed `checkOptions`. */
  constructor(options: MiddlewareOptions<Request, Response>) {
    const { trustProxy, forwardedHeader, ipv6Prefix } = options;
    this.addressOf = clientKey({ trustProxy, forwardedHeader, ipv6Prefix });
    this.#options = { ...options };
    this.#readLimits = parseLimits(this.#options);
    this.#writers = parseHeaders(options.headers);
    const report = (thrown: unknown): void => this.report(asError(thrown));
    this.#charger = new Charger(options.limiter, options.cancelWhen !== undefined, report);
  }

  /** Undefined for an exempt request. If this fails, the request must not go on. */
  decide(request: Request, address: string): Eventual<Verdict | undefined> {
    const { exempt } = this.#options;
    if (exempt === undefined) return this.#limit(request, address);
    const exemption = recover<boolean | Unread>(
      () => after(exempt(request, address), (answer) => isYes(answer, "exempt")),
      (thrown) => ({ thrown }),
    );
    return after(exemption, (answer) =>
      answer === true ? undefined : this.#limit(request, address, answer || undefined),
    );
  }

  writeHeaders(target: HeaderTarget, verdict: Verdict): void {
    const { decision, reply, retryAfterSeconds } = verdict;
    if (retryAfterSeconds !== undefined) target.setHeader("Retry-After", `${retryAfterSeconds}`);
    // Without the store's own counts, any figure would mislead.
    if (decision.degraded || reply?.status === 503) return;
    for (const write of this.#writers) write(target, verdict, this.#options.limiter);
  }

  /** A failure here leaves the charge, and must not spoil a response that is already made. */
  async settle(held: CombinedReservation<unknown>, request: Request, response: Response) {
    try {
      const answer = await this.#options.cancelWhen?.(request, response);
      if (isYes(answer, "cancelWhen")) await held.cancel();
    } catch (error) {
      this.report(asError(error));
    }
  }

  report(error: Error): void {
    const { onError = process.emitWarning } = this.#options;
    const warn = (failure: unknown): void => process.emitWarning(asError(failure));
    Promise.resolve(error).then(onError).catch(warn);
  }

  #limit(request: Request, address: string, earlier?: Unread): Eventual<Verdict | undefined> {
    return after(this.#readLimits(request, address), (readings) =>
      earlier !== undefined || readings.some(isUnread)
        ? this.#limitFailed(request, address, readings, earlier)
        : this.#charge(request, address, readings as RequestCheck[]),
    );
  }

  /** A limit that is only on trial must not fail a request, so its failure goes to `onError`. */
  #limitFailed(
    request: Request,
    address: string,
    all: Reading[],
    earlier: Unread | undefined,
  ): Eventual<Verdict | undefined> {
    const { limiter } = this.#options;
    const readings = all.filter((one) => {
      if (!isUnread(one) || !one.policy || !limiter.getPolicy(one.policy).shadow) return true;
      this.report(asError(one.thrown));
      return false;
    });
    const failure = earlier ?? readings.find(isUnread);
    const checks = failure ? addressChecks(readings, address, limiter) : readings;
    const verdict =
      checks.length > 0 ? this.#charge(request, address, checks as RequestCheck[]) : undefined;
    return after(verdict, (given) => {
      if (failure !== undefined && given?.reply === undefined) throw failure.thrown;
      return given;
    });
  }

  #charge(request: Request, address: string, checks: RequestCheck[]): Eventual<Verdict> {
    return after(this.#charger.charge(checks), (charge) =>
      charge.decision.allowed ? charge : this.#deny(request, address, charge),
    );
  }

  #deny(request: Request, address: string, outcome: Outcome): Eventual<Verdict> {
    const { onDenied, body } = this.#options;
    const { checks, decisions, decision } = outcome;
    const denial = denialOf(outcome, address);
    const custom = after(onDenied?.(request, denial), () => body?.(request, denial));
    return after(custom, (content) => {
      const reply = replyTo(denial, content, this.#writers.length > 0);
      return { checks, decisions, decision, reply, retryAfterSeconds: denial.retryAfterSeconds };
    });
  }
}

/** Frameworks take `next(undefined)` for success, and Express takes `next("route")` for a jump. */
export function asError(thrown: unknown): Error {
  if (thrown instanceof Error || types.isNativeError(thrown)) return thrown;
  const { message } = refusal("callback_failed", "a function's failure", "an Error", thrown);
  return new CressetError("callback_failed", message, { cause: thrown });
}

/** A header's text, returned by mistake, must not pass for a yes. */
function isYes(answer: unknown, option: string): boolean {
  if (answer === true || !answer) return answer === true;
  throw refusal("invalid_option", `the result of ${option}`, "true or false", answer);
}
