// The dates that `cresset inspect` shows, against the announced times of forks.

import { ssz } from "@lodestar/types";
import { BeaconBlockView, BeaconStateView } from "cresset/state";
import { expect, it } from "vitest";
import { blockDate, stateDate } from "../../ts/cli/slot-date.ts";

const serialize = (type, fields) => type.serialize({ ...type.defaultValue(), ...fields });

it.each([
  ["mainnet", 74240 * 32, "2021-10-27T10:56:23Z"],
  ["gnosis", 0, "2021-12-08T19:55:40Z"],
  [undefined, 5, null],
])("dates a block of %s at slot %d", (network, slot, date) => {
  const type = network === "mainnet" ? ssz.altair.BeaconBlock : ssz.phase0.BeaconBlock;
  const block = BeaconBlockView.createFromBytes(serialize(type, { slot }), { network });
  expect(blockDate(block)).toBe(date);
});

it.each([
  [{ SECONDS_PER_SLOT: 6 }, 60, "1970-01-01T00:02:00Z"],
  [{ SECONDS_PER_SLOT: 6 }, 2 ** 52, null],
  [{ SECONDS_PER_SLOT: 6 }, 2 ** 60, null],
  [undefined, 60, null],
])("dates a state by the config %j and the genesis time %d", (config, genesisTime, date) => {
  const bytes = serialize(ssz.phase0.BeaconState, { genesisTime, slot: 10 });
  expect(stateDate(BeaconStateView.createFromBytes(bytes, { config }))).toBe(date);
});
