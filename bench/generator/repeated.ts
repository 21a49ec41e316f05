// A state too large to generate in one buffer: a smaller one with its registry written many times.

import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { ssz } from "@lodestar/types";

const validatorSize = 121;
const offsetSize = 4;
const pubkeySize = 48;
const registryFields = new Set([
  "validators",
  "balances",
  "previousEpochParticipation",
  "currentEpochParticipation",
  "inactivityScores",
  "pendingDeposits",
]);

type VariableField = { name: string; offsetPosition: number; bytes: Buffer };

/** The keys of each copy differ in their last byte, so they are distinct but no longer valid. */
export function writeRepeatedState(source: string, target: string, times: number): void {
  const state = readFileSync(source);
  const fields = variableFields(state);
  const timesOf = (name: string): number => (registryFields.has(name) ? times : 1);
  const fixedPart = Buffer.from(state.subarray(0, ssz.fulu.BeaconState.fixedEnd));
  let offset = fixedPart.length;
  for (const { name, offsetPosition, bytes } of fields) {
    fixedPart.writeUInt32LE(offset, offsetPosition);
    offset += timesOf(name) * bytes.length;
  }
  writeFileSync(target, fixedPart);
  for (const { name, bytes } of fields) {
    for (let copy = 0; copy < timesOf(name); copy++) {
      appendFileSync(target, bytes);
      if (name === "validators") changeKeys(bytes);
    }
  }
}

function variableFields(state: Buffer): VariableField[] {
  const slots: Omit<VariableField, "bytes">[] = [];
  let position = 0;
  for (const [name, { fixedSize }] of Object.entries(ssz.fulu.BeaconState.fields)) {
    if (fixedSize === null) slots.push({ name, offsetPosition: position });
    position += fixedSize ?? offsetSize;
  }
  const offsets = slots.map(({ offsetPosition }) => state.readUInt32LE(offsetPosition));
  return slots.map((slot, index) => ({
    ...slot,
    bytes: state.subarray(offsets[index], offsets[index + 1]),
  }));
}

function changeKeys(validators: Buffer): void {
  for (let at = pubkeySize - 1; at < validators.length; at += validatorSize) {
    validators[at] = validators.readUInt8(at) + 1;
  }
}
