// The course of the http suite: a middleware's time from its call to its `next`, on requests and
// responses that Express has prepared. Sockets, parsing and routing are the same for all.

import { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import express, { type Request, type RequestHandler, type Response } from "express";
import type { Sample } from "../harness/sample.ts";
import { keyOf } from "./limiter-course.ts";

export type CourseInput = { headers: string; durationMs: number };

type Exchange = [Request, Response];

const clientCount = 1000;
const lapSize = 100;

export async function runCourse(input: CourseInput, middleware: RequestHandler): Promise<Sample> {
  const first = prepare(0);
  await runLap(middleware, first);
  // express-rate-limit also sets Date, which Node would add to every response later.
  const names = first[0]?.[1].getHeaderNames().filter((name) => name !== "date");
  await measure(middleware, input.durationMs / 2);
  return {
    answers: { [`the ${input.headers.replace(/-\d+$/, "")} headers`]: `${names?.sort()}` },
    figures: { nanoseconds: await measure(middleware, input.durationMs) },
  };
}

async function measure(middleware: RequestHandler, durationMs: number): Promise<number> {
  const endMs = performance.now() + durationMs;
  let [count, spentMs] = [0, 0];
  for (; performance.now() < endMs; count += lapSize) {
    spentMs += await runLap(middleware, prepare(count));
  }
  return (spentMs * 1e6) / count;
}

const app = express().disable("x-powered-by");
let prepared: Exchange[] = [];
app.use((request, response) => void prepared.push([request, response]));

function prepare(firstCall: number): Exchange[] {
  prepared = [];
  for (let call = firstCall; call < firstCall + lapSize; call++) {
    const request = new IncomingMessage({ remoteAddress: keyOf(call, clientCount) } as Socket);
    request.method = "GET";
    request.url = "/";
    app(request, new ServerResponse(request));
  }
  return prepared;
}

/** Gives the milliseconds until every request has been let through. */
function runLap(middleware: RequestHandler, exchanges: Exchange[]): Promise<number> {
  return new Promise((resolve, reject) => {
    let waiting = exchanges.length;
    const startMs = performance.now();
    const next = (error?: unknown): void => {
      if (error !== undefined) reject(error);
      else if (--waiting === 0) resolve(performance.now() - startMs);
    };
    for (const [request, response] of exchanges) middleware(request, response, next);
  });
}
