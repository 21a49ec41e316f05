// States of the fork after Gloas, laid out as each of Heze's drafts has them.

import { BitVectorType, ContainerType } from "@chainsafe/ssz";
import { ssz } from "@lodestar/types";
import { BeaconStateView } from "cresset/state";
import { compress } from "snappyjs";
import { expect, it } from "vitest";
import { failureOf } from "../support/failure.ts";

const bid = new ContainerType({
  ...ssz.gloas.ExecutionPayloadBid.fields,
  inclusionListBits: new BitVectorType(16),
});
const first = { ...ssz.gloas.BeaconState.fields, latestExecutionPayloadBid: bid };
// EIP-8015 removes what is left of the Eth1 bridge.
const second = Object.fromEntries(
  Object.entries(first).filter(([name]) => !/^eth1|^depositRequestsStartIndex$/.test(name)),
);

it.each([
  ["a longer bid", first],
  ["fewer fields", second],
])("a state with %s is of a fork that is not supported", (_, fields) => {
  const type = new ContainerType(fields);
  const value = { ...type.defaultValue(), slot: 6400 };
  value.fork.currentVersion = Uint8Array.of(0x90, 0, 0, 0x38);
  const bytes = type.serialize(value);
  for (const input of [bytes, compress(bytes)]) {
    const { code, message } = failureOf(() => BeaconStateView.createFromBytes(input));
    expect(code).toBe("unsupported_fork");
    expect(message).toMatch(/0x90000038.*heze, are not supported/);
  }
});
