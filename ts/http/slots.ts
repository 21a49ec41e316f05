// The slots that one request holds under concurrency policies, and the events that end its hold.

import type { EventEmitter } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { AsyncLease, Lease } from "../limiter/lease.ts";
import { attempt } from "./eventual.ts";

/** A longer delay makes a timer fire at once. */
const delayMaxMs = 2 ** 31 - 1;
/** So that one renewal may be lost, or late. */
const renewalsPerLease = 3;

/** One listener for each connection, however many requests it has pipelined. */
const heldOn = new WeakMap<EventEmitter, Set<Slots>>();

export class Slots {
  readonly #report: (thrown: unknown) => void;
  #undo: (() => unknown)[] = [];
  #shortestLeaseMs = delayMaxMs;

  constructor(report: (thrown: unknown) => void) {
    this.#report = report;
  }

  /** Renews `lease` from now until `release`. */
  add(lease: Lease | AsyncLease, leaseMs: number): void {
    const fail = (thrown: unknown): void => {
      clearInterval(timer);
      this.#report(thrown);
    };
    const renew = (): void => attempt<unknown>(() => lease.renew(), ignore, fail);
    const timer = setInterval(renew, Math.min(leaseMs / renewalsPerLease, delayMaxMs)).unref();
    this.#shortestLeaseMs = Math.min(this.#shortestLeaseMs, leaseMs);
    this.#undo.push(
      () => clearInterval(timer),
      () => lease.release(),
    );
  }

  /** It never throws, and does nothing a second time. */
  readonly release = (): void => {
    for (const undo of this.#undo.splice(0)) attempt(undo, ignore, this.#report);
  };

  /** False if the response has ended already: its route must not run without a slot. */
  holdUntilClosed(socket: IncomingMessage["socket"], response: ServerResponse): boolean {
    if (socket.destroyed || response.destroyed || response.writableEnded) {
      this.release();
      return false;
    }
    response.once("finish", this.release).once("close", this.release);
    // A response that waits behind another on its connection is not told that the client left.
    const held = heldOn.get(socket) ?? watch(socket);
    held.add(this);
    this.#undo.push(() => held.delete(this));
    return true;
  }

  /** False if the client has left already. */
  holdUntilAborted(request: Request): boolean {
    if (request.signal.aborted) {
      this.release();
      return false;
    }
    request.signal.addEventListener("abort", this.release);
    this.#undo.push(() => request.signal.removeEventListener("abort", this.release));
    return true;
  }

  /** Gives the response to send in place of `response`, whose body's end frees the slots. */
  holdUntilRead(request: Request, response: Response): Response {
    if (this.#undo.length === 0 || request.method === "HEAD" || !response.body) {
      this.release();
      return response;
    }
    const body = watchEnd(response.body, this.release);
    // A response that is dropped unread would be renewed for ever.
    const timer = setTimeout(() => body.locked || this.release(), this.#shortestLeaseMs).unref();
    this.#undo.push(() => clearTimeout(timer));
    return new Response(body, response);
  }
}

function watch(socket: EventEmitter): Set<Slots> {
  const held = new Set<Slots>();
  heldOn.set(socket, held);
  socket.once("close", () => {
    for (const slots of held) slots.release();
  });
  return held;
}

/** Reads no further ahead than its own reader does. */
function watchEnd(source: ReadableStream, onEnd: () => void): ReadableStream {
  const reader = source.getReader();
  reader.closed.catch(onEnd);
  return new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await reader.read();
        if (!done) return controller.enqueue(value);
        onEnd();
        controller.close();
      },
      cancel(reason) {
        onEnd();
        return reader.cancel(reason);
      },
    },
    { highWaterMark: 0 },
  );
}

function ignore(): void {}
