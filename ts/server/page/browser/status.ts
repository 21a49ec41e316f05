// The network, the head, the lag, the upstreams and the checkpoints: all that one status tells.

import { byId, type Column, element, setChildren, setTable, setText, type Tone } from "./dom.ts";
import { count, type Decimal, duration, plural, words } from "./format.ts";

/** The `data` of `/cresset/v1/status`, as far as the page reads it. */
export interface Status {
  network: string | null;
  genesis_time: Decimal;
  slots_per_epoch: Decimal;
  slot_ms: Decimal;
  head: { slot: string; block_root: string | null; execution_optimistic: boolean } | null;
  following: Following | null;
  checkpoints: Checkpoint[];
}

interface Following {
  lag_slots: string;
  sync_distance: string;
  finalized_epoch: string;
  fault: { reason: string } | null;
  upstreams: { number: string; state: string }[];
}

interface Checkpoint {
  epoch: string;
  slot: string;
  block_root: string;
  state_root: string;
}

const checkpointsShown = 6;
/** A block takes a while to arrive, and a slot or two may have none. */
const usualLagSlots = 3;
const upstreamTones: Record<string, Tone> = { current: "good", down: "bad", distrusted: "bad" };

const checkpointColumns: Column<Checkpoint>[] = [
  { label: "Epoch", cell: (row) => count(row.epoch) },
  { label: "Slot", cell: (row) => count(row.slot) },
  { label: "Block root", kind: "hex", cell: (row) => row.block_root },
  { label: "State root", kind: "hex", cell: (row) => row.state_root },
];

export function showStatus(status: Status): void {
  const network = status.network ?? (status.head === null ? "" : "custom network");
  document.title = network === "" ? "cresset" : `cresset · ${network}`;
  setText("network", network);
  setText("health", ...healthOf(status));
  showHead(status);
  showLag(status);
  showFinality(status);
  showSource(status.following);
}

/** What the visitor should know before trusting the rest, if anything. */
export function noticeOf({ head, following }: Status): string {
  if (head === null) return "This server has no state yet. The page fills in when it has one.";
  if (following?.fault) return `The head is not moving: ${following.fault.reason}`;
  return head.execution_optimistic ? "An execution client has yet to verify the head." : "";
}

export function headEpochOf({ head, slots_per_epoch }: Status): number | null {
  if (head === null || slots_per_epoch === null) return null;
  return Math.floor(Number(head.slot) / Number(slots_per_epoch));
}

function healthOf({ head, following }: Status): [string, Tone] {
  if (head === null) return ["No state yet", "warn"];
  if (following === null) return ["Serving files", "plain"];
  if (following.fault !== null) return ["Stalled", "bad"];
  if (Number(following.sync_distance) > usualLagSlots) return ["Catching up", "warn"];
  return Number(following.lag_slots) > usualLagSlots ? ["Behind", "warn"] : ["Live", "good"];
}

function showHead(status: Status): void {
  const epoch = headEpochOf(status);
  setText("head-slot", status.head === null ? "–" : count(status.head.slot));
  setText("head-note", epoch === null ? "" : `in epoch ${count(epoch)}`);
}

function showLag(status: Status): void {
  const slots = lagOf(status);
  const seconds = (Number(slots) * Number(status.slot_ms)) / 1000;
  const note = seconds > 0 ? `${duration(seconds)} behind the clock` : "";
  setText("lag", slots === null ? "–" : plural(slots, "slot"));
  setText("lag-note", slots === 0 ? "level with the clock" : note);
}

/** A folder has no lag of its own to report, so the visitor's clock gives it. */
function lagOf({ head, following, genesis_time, slot_ms }: Status): number | null {
  if (following !== null) return Number(following.lag_slots);
  if (head === null || genesis_time === null || slot_ms === null) return null;
  const now = Math.floor((Date.now() - 1000 * Number(genesis_time)) / Number(slot_ms));
  return Math.max(0, now - Number(head.slot));
}

function showFinality(status: Status): void {
  const epoch = status.following?.finalized_epoch ?? status.checkpoints[0]?.epoch;
  const distance = Number(headEpochOf(status)) - Number(epoch);
  setText("finalized", epoch === undefined ? "–" : count(epoch));
  setText("finalized-note", distance > 0 ? `${plural(distance, "epoch")} before the head` : "");
  setTable("checkpoints", checkpointColumns, status.checkpoints.slice(0, checkpointsShown));
  setText(
    "checkpoints-note",
    byId("checkpoints").hidden
      ? "This server knows of no finalized checkpoint yet."
      : "Compare these roots with a second source before you trust a node that synced from here.",
  );
}

function showSource(following: Following | null): void {
  const upstreams = following?.upstreams ?? [];
  const others = upstreams.filter(({ state }) => state !== "current");
  const current = `${upstreams.length - others.length} of ${plural(upstreams.length, "upstream")}`;
  setText("source", following === null ? "Files" : "Following");
  setText("source-note", following === null ? "no node is followed" : `${current} current`);
  const badges = others.map(({ number, state }) => {
    const attributes = { class: "badge", "data-tone": upstreamTones[state] ?? "warn" };
    return element("li", attributes, `Upstream ${number}: ${words(state).toLowerCase()}`);
  });
  setChildren("upstreams", badges);
}
