// Keeps one upstream's head current. Its stream brings each head at once. Polls stand in where it
// has none, and are what notices that a stream has stalled or that a head is no longer optimistic.

import { CressetError } from "../../../error.ts";
import { why } from "../../chain/faults.ts";
import type { Log } from "../../log.ts";
import { ifAbsent, member, toHeadWord, toRoot, toWhole, type Word } from "./answers.ts";
import type { Offence } from "./standing.ts";
import { backOff, pause, Scope, type Timings } from "./timings.ts";
import type { Upstream } from "./upstream.ts";

export interface WatchSettings {
  genesis: { time: number; validatorsRoot: string };
  timings: Timings;
  log: Log;
  signal: AbortSignal;
  onNews(): void;
  blame(upstream: Upstream, offence: Offence, error: unknown): void;
  /** Throws unless the upstream gives this block. */
  tryBlock(root: string, upstream: Upstream): Promise<void>;
}

/** A stream that is silent for so long is opened afresh, even if the chain stands still. */
const silenceMs = 240_000;
/** A node that has no stream is asked for one at most this many of the longest pauses apart. */
const streamPauseFactor = 8;

export class Watcher {
  private eventCount = 0;
  /** When a poll found a head of which the stream has yet to tell. */
  private missedAt: number | undefined;
  private stream: Scope | undefined;
  private rest: Scope | undefined;
  private isPollDue = false;
  /** Whether no poll has begun since the stream opened. */
  private isFresh = false;

  constructor(
    private readonly upstream: Upstream,
    private readonly settings: WatchSettings,
  ) {}

  /** Resolves once the signal has aborted. */
  async run(): Promise<void> {
    const { signal, timings } = this.settings;
    for (let failureCount = 0; !signal.aborted; ) {
      try {
        await this.checkNetwork();
        await this.poll();
        failureCount = 0;
        await this.watch();
      } catch (error) {
        if (signal.aborted) return;
        this.goDown(error);
        await pause(backOff(timings.retryMs, timings.retryMaxMs, failureCount++), signal);
      }
    }
  }

  /** After every outage, since another node may have taken the address. */
  private async checkNetwork(): Promise<void> {
    const { upstream } = this;
    const { genesis, signal } = this.settings;
    const data = await upstream.data("/eth/v1/beacon/genesis", signal);
    const root = toRoot(upstream.name, member(data, "genesis_validators_root"));
    const time = toWhole(upstream.name, member(data, "genesis_time"));
    if (root === genesis.validatorsRoot && time === genesis.time) return;
    const expected = `genesis validators root ${genesis.validatorsRoot} and time ${genesis.time}`;
    const message = `${upstream.name} is of another network: expected ${expected}`;
    throw new CressetError("network_mismatch", `${message}, got ${root} and ${time}.`);
  }

  /** Until a poll fails. */
  private async watch(): Promise<void> {
    const { upstream } = this;
    const { signal, timings } = this.settings;
    const session = new Scope([signal]);
    const listening = this.listen(session.signal);
    try {
      for (;;) {
        const isCalm = upstream.streaming && !upstream.head?.optimistic && !this.missedAt;
        this.rest = new Scope([signal]);
        if (!this.isPollDue)
          await pause(isCalm ? timings.checkMs : timings.pollMs, this.rest.signal);
        this.rest.close();
        this.isPollDue = false;
        await this.poll();
        await this.retryBlock();
      }
    } finally {
      session.close();
      await listening;
    }
  }

  private async poll(): Promise<void> {
    const { upstream, eventCount, isFresh } = this;
    const { signal, log, onNews } = this.settings;
    this.isFresh = false;
    const before = upstream.head;
    const head = await upstream.header("head", signal);
    if (before !== undefined) await this.checkSlot(before, head);
    // An event that came meanwhile may be the later word.
    if (this.eventCount !== eventCount) return;
    if (before === undefined) log("info", "upstream_up", { ...upstream.logged, slot: head.slot });
    this.checkStream(before?.root !== head.root && !isFresh && !this.isFresh);
    upstream.outage = null;
    upstream.setHead(head);
    onNews();
  }

  /** An event could give an old block a high slot, and so outbid every honest head for ever. */
  private async checkSlot(said: Word, head: Word): Promise<void> {
    const { upstream } = this;
    const { signal, blame } = this.settings;
    if (said.root !== head.root && said.slot <= head.slot) return;
    const real =
      said.root === head.root ? head : await upstream.header(said.root, signal).catch(ifAbsent);
    if (real?.slot === said.slot) return;
    const message = `${upstream.name} named a head of slot ${said.slot} that it does not have.`;
    blame(upstream, real ? "invalid" : "failed", new CressetError("invalid_answer", message));
  }

  private checkStream(hasMoved: boolean): void {
    const now = performance.now();
    if (this.missedAt !== undefined && now - this.missedAt >= this.settings.timings.pollMs / 2) {
      const message = `${this.upstream.name}: its head moves, but its stream of events is silent.`;
      const error = new CressetError("stream_stalled", message);
      this.upstream.streamFault = this.upstream.faultOf(error);
      this.stream?.close(error);
    } else if (hasMoved && this.upstream.streaming) this.missedAt ??= now;
  }

  /** One that is passed over proves itself here, where its failure keeps no other head waiting. */
  private async retryBlock(): Promise<void> {
    const { upstream } = this;
    const { tryBlock, blame, signal } = this.settings;
    if (!upstream.standing.isSuspect || upstream.head === undefined) return;
    try {
      await tryBlock(upstream.head.root, upstream);
      upstream.standing.isSuspect = false;
      this.settings.onNews();
    } catch (error) {
      signal.throwIfAborted();
      blame(upstream, "failed", error);
    }
  }

  private async listen(session: AbortSignal): Promise<void> {
    const { upstream } = this;
    const { timings, log } = this.settings;
    const mostMs = streamPauseFactor * timings.retryMaxMs;
    for (let failureCount = 0; !session.aborted; failureCount++) {
      const { eventCount } = this;
      const error = await this.readStream(session).catch((error: unknown) => error);
      const wasStreaming = upstream.streaming;
      [upstream.streaming, this.missedAt] = [false, undefined];
      if (session.aborted) return;
      if (this.eventCount > eventCount) failureCount = 0;
      const cause = error === undefined ? { reason: "the node ended it." } : why(error);
      log(failureCount === 0 ? "warn" : "debug", "upstream_polled", {
        ...upstream.logged,
        ...cause,
      });
      if (wasStreaming) this.pollNow();
      await pause(backOff(timings.retryMs, mostMs, failureCount), session);
    }
  }

  private async readStream(session: AbortSignal): Promise<void> {
    const { upstream } = this;
    const stream = new Scope([session]);
    this.stream = stream;
    const onOpen = (): void => {
      // After a stall, only an event shows that the stream works.
      upstream.streaming = upstream.streamFault === null;
      // The head may have moved since the last poll, and that is no fault of this stream.
      this.isFresh = true;
      this.pollNow();
    };
    try {
      const options = { signal: stream.signal, stallMs: silenceMs, onOpen };
      for await (const { event, data } of upstream.client.events(["head"], options)) {
        if (event === "head") this.hear(toHeadWord(upstream.name, data));
      }
    } finally {
      stream.close();
    }
  }

  private hear(head: Word): void {
    const { upstream } = this;
    this.eventCount++;
    this.missedAt = undefined;
    [upstream.streaming, upstream.streamFault] = [true, null];
    upstream.setHead(head);
    this.settings.onNews();
  }

  private pollNow(): void {
    this.isPollDue = true;
    this.rest?.close();
  }

  private goDown(error: unknown): void {
    const { upstream } = this;
    const fault = upstream.faultOf(error);
    if (fault.code !== upstream.outage?.code) {
      this.settings.log("warn", "upstream_down", { ...upstream.logged, ...why(error) });
    }
    [upstream.head, upstream.outage] = [undefined, fault];
    this.settings.onNews();
  }
}
