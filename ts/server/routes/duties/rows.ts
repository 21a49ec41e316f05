// The duties of an epoch, from a state that knows them. A validator that has none has no row.

import { setImmediate as nextTurn } from "node:timers/promises";
import type { BeaconStateView } from "../../../state/index.ts";

/** The members after `pubkey`, under the API's names and in its order. */
export type Row = { validator_index: number } & Record<string, number | number[]>;

export function proposerRows(state: BeaconStateView, epoch: number): Row[] {
  return slotsOf(state, epoch).map((slot) => ({
    validator_index: state.getBeaconProposer(slot),
    slot,
  }));
}

/** Reads every committee of the epoch, a slot's in each turn of the event loop. */
export async function attesterRows(
  state: BeaconStateView,
  epoch: number,
  indices: number[],
): Promise<Row[]> {
  const wanted = bitsOf(indices, state.validatorCount);
  const committeeCount = state.getBeaconCommitteeCountPerSlot(epoch);
  const rows = new Map<number, Row>();
  for (const slot of slotsOf(state, epoch)) {
    await nextTurn();
    for (let committeeIndex = 0; committeeIndex < committeeCount; committeeIndex++) {
      const members = state.getBeaconCommittee(slot, committeeIndex);
      for (let seat = 0; seat < members.length; seat++) {
        const index = members[seat] as number;
        if (!hasBit(wanted, index)) continue;
        rows.set(index, {
          validator_index: index,
          committee_index: committeeIndex,
          committee_length: members.length,
          committees_at_slot: committeeCount,
          validator_committee_index: seat,
          slot,
        });
      }
    }
  }
  return indices.flatMap((index) => rows.get(index) ?? []);
}

export function syncRows(state: BeaconStateView, epoch: number, indices: number[]): Row[] {
  const { validatorIndexMap } = state.getIndexedSyncCommitteeAtEpoch(epoch);
  return indices.flatMap((index) => {
    const seats = validatorIndexMap.get(index);
    return seats ? { validator_index: index, validator_sync_committee_indices: seats } : [];
  });
}

/** A validator attests in one slot of an epoch, and only that slot's committee can draw it. */
export function ptcRows(state: BeaconStateView, epoch: number, indices: number[]): Row[] {
  const slots = new Map<number, number>();
  for (const slot of slotsOf(state, epoch)) {
    for (const index of state.getPayloadTimelinessCommittee(slot)) slots.set(index, slot);
  }
  return indices.flatMap((index) => {
    const slot = slots.get(index);
    return slot === undefined ? [] : { validator_index: index, slot };
  });
}

function slotsOf(state: BeaconStateView, epoch: number): number[] {
  const length = state.preset.SLOTS_PER_EPOCH;
  return Array.from({ length }, (_, offset) => epoch * length + offset);
}

/** Asked about each active validator, for which a `Set` is too slow. */
function bitsOf(indices: number[], length: number): Uint8Array {
  const bits = new Uint8Array(Math.ceil(length / 8));
  for (const index of indices) {
    if (index < length) bits[index >>> 3] = (bits[index >>> 3] as number) | (1 << (index & 7));
  }
  return bits;
}

function hasBit(bits: Uint8Array, index: number): boolean {
  return ((bits[index >>> 3] as number) & (1 << (index & 7))) !== 0;
}
