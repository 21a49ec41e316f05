// What `cresset inspect` says of a block or a payload envelope.

import { CressetError } from "../error.ts";
import type { BeaconBlockView, SszValue } from "../state/index.ts";
import { printJson, printRows } from "./output.ts";
import { blockDate } from "./slot-date.ts";

/** By name, the paths at which a fact may be. A fact that the block lacks is left out. */
const facts: Record<string, string[]> = {
  proposerIndex: ["proposerIndex"],
  parentRoot: ["parentRoot"],
  stateRoot: ["stateRoot"],
  builderIndex: ["builderIndex", "body.signedExecutionPayloadBid.message.builderIndex"],
  beaconBlockRoot: ["beaconBlockRoot"],
  executionBlockNumber: inPayload("blockNumber"),
  executionBlockHash: inPayload("blockHash"),
  attestations: ["body.attestations.length"],
  transactions: inPayload("transactions.length"),
  withdrawals: inPayload("withdrawals.length"),
};

export function printBlock(block: BeaconBlockView, json: boolean): Promise<void> {
  const { network, presetName: preset, presetAssumed, forkName: fork, forkAssumed, signed } = block;
  const kind = block.envelope ? "envelope" : block.blinded ? "blinded block" : "block";
  const [slot, date, size] = [block.slot, blockDate(block), block.serializedSize()];
  const found = Object.entries(facts).flatMap(([name, paths]) =>
    paths.flatMap((path) => valueAt(block, path)).map((value) => [name, value] as const),
  );
  if (json) {
    const identity = { kind, signed, network, preset, presetAssumed, fork, forkAssumed };
    return printJson({ ...identity, slot, date, ...Object.fromEntries(found), size });
  }
  return printRows([
    ["kind", `${signed ? "signed" : "unsigned"} ${kind}`],
    ["network", network ?? "unknown"],
    ["preset", preset + (presetAssumed ? " (assumed; --preset chooses another)" : "")],
    ["fork", fork + (forkAssumed ? " (assumed; --fork chooses another)" : "")],
    ["slot", slot],
    ["date", date ?? "unknown"],
    ...found.map(([name, value]): [string, unknown] => [toWords(name), value]),
    ["size", `${size} bytes of SSZ`],
  ]);
}

function inPayload(path: string): string[] {
  const payloads = ["body.executionPayload", "body.executionPayloadHeader", "payload"];
  return payloads.map((payload) => `${payload}.${path}`);
}

function valueAt(block: BeaconBlockView, path: string): SszValue[] {
  try {
    return [block.get(path)];
  } catch (error) {
    if (error instanceof CressetError && error.code === "invalid_path") return [];
    throw error;
  }
}

function toWords(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
}
