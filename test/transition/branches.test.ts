// Branches share their caches, and must still each get their own answers.

import { BeaconStateView, replay } from "cresset/state";
import { expect, it } from "vitest";
import { addon } from "../../ts/addon/addon.ts";
import { devnetBlock, devnetSlots, openDevnet } from "../support/devnet.ts";
import { failureOf } from "../support/failure.ts";
import { lodestar, openLodestar, scheduleOf, ssz } from "../support/lodestar.ts";
import { runChain, validatorCount } from "../support/lodestar-chain.ts";
import { describeVectors } from "../support/vectors.ts";

const { SecretKey } = await import("@chainsafe/blst");

const secretOf = (number) => SecretKey.fromHex(number.toString(16).padStart(64, "0"));
const pubkeyOf = (secret) => secretOf(secret).toPublicKey().toBytes();

function signed(secret, type, message, domain) {
  return secretOf(secret)
    .sign(lodestar.computeSigningRoot(type, message, domain))
    .toBytes();
}

it("two branches that give one index different keys", async () => {
  // At genesis a deposit is final at once.
  const value = ssz.gloas.BeaconState.deserialize(runChain().gloas.first);
  value.slot = value.fork.epoch = 0;
  const config = { PRESET_BASE: "minimal", ...scheduleOf("gloas") };
  const origin = BeaconStateView.createFromBytes(ssz.gloas.BeaconState.serialize(value), {
    config,
  });
  await origin.preloadPublicKeys();
  const domainOf = (type, version, root) =>
    lodestar.computeDomain(Uint8Array.of(type, 0, 0, 0), version, root);

  const branchOf = (secret) => {
    const message = {
      pubkey: pubkeyOf(secret),
      withdrawalCredentials: new Uint8Array(32),
      amount: 32e9,
    };
    const domain = domainOf(3, origin.config.GENESIS_FORK_VERSION, new Uint8Array(32));
    const signature = signed(secret, ssz.phase0.DepositMessage, message, domain);
    const requests = ssz.gloas.ExecutionRequests.defaultValue();
    requests.deposits = [{ ...message, signature, index: 0n }];
    return origin.withParentPayloadApplied(requests).processSlots(8);
  };
  // Two votes of validator 20, whose secret is 21, together with the new one.
  const slash = (state, secret) => {
    const domain = domainOf(1, value.fork.currentVersion, value.genesisValidatorsRoot);
    const [attestation1, attestation2] = [1n, 2n].map((slot) => {
      const type = ssz.phase0.AttestationDataBigint;
      const data = { ...type.defaultValue(), slot };
      const signature = signed(21 + secret, type, data, domain);
      return { attestingIndices: [20, validatorCount], data, signature };
    });
    const bytes = ssz.gloas.AttesterSlashing.serialize({ attestation1, attestation2 });
    addon.Transition.begin(state.native, 8).processBlockStep("attester_slashing", bytes, {}, 0);
  };

  const branches = [1001, 1002, 1001].map((secret) => [secret, branchOf(secret)]);
  for (const [secret, state] of [...branches, ...branches]) {
    const other = 2003 - secret;
    const found = state.getValidatorIndices([pubkeyOf(secret), pubkeyOf(other)]);
    expect(found).toEqual([validatorCount, null]);
    slash(state, secret);
    expect(failureOf(() => slash(state, other)).message).toMatch(/signature does not match/);
  }
  expect(origin.getValidatorIndex(pubkeyOf(1001))).toBeNull();
});

describeVectors("two branches that give one epoch different shufflings", () => {
  it("each have Lodestar's", async () => {
    const origin = openDevnet(133);
    let busy = origin;
    const blocks = devnetSlots().map(devnetBlock);
    for await (const { state } of replay(origin, blocks, { to: 144 })) busy = state;
    const idle = origin.processSlots(144);
    const dutiesOf = (state) => [
      ...[17, 18, 19].map((epoch) => [...state.getShufflingAtEpoch(epoch).shuffling]),
      state.currentProposers,
    ];
    const [ofBusy, ofIdle] = [busy, idle].map(dutiesOf);
    expect(ofBusy[0]).toEqual(ofIdle[0]);
    expect(ofBusy[1]).not.toEqual(ofIdle[1]);
    for (const [state, duties] of [
      [busy, ofBusy],
      [idle, ofIdle],
    ]) {
      expect(duties).toEqual(dutiesOf(openLodestar(state.serialize(), "electra")));
    }
  });
});
