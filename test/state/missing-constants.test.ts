// A devnet's constants are never guessed: what needs one that was not given says which.

import { BeaconStateView } from "cresset/state";
import { expect, it, onTestFinished } from "vitest";
import { saveFile } from "../cli/run.ts";
import { failureOf } from "../support/failure.ts";
import { toHex } from "../support/hex.ts";
import { lodestar, openLodestar, ssz } from "../support/lodestar.ts";
import { chainConfig, runChain } from "../support/lodestar-chain.ts";
import { startServer } from "../support/server.ts";

const { SecretKey } = await import("@chainsafe/blst");
const { chainConfigToJson } = await import("@lodestar/config");

const chain = runChain();
const versions = Object.fromEntries(
  ["GENESIS", "ALTAIR", "BELLATRIX", "CAPELLA", "DENEB", "ELECTRA", "FULU", "GLOAS"].map(
    (name, index) => [`${name}_FORK_VERSION`, Uint8Array.of(0x10 * (index + 1), 0, 0, 0x38)],
  ),
);

function signedDeposit() {
  const secret = SecretKey.fromKeygen(new Uint8Array(32).fill(1));
  const withdrawalCredentials = new Uint8Array(32);
  const message = { pubkey: secret.toPublicKey().toBytes(), withdrawalCredentials, amount: 32e9 };
  const type = Uint8Array.of(3, 0, 0, 0);
  const domain = lodestar.computeDomain(type, versions.GENESIS_FORK_VERSION, new Uint8Array(32));
  const root = lodestar.computeSigningRoot(ssz.phase0.DepositMessage, message, domain);
  return { ...message, signature: secret.sign(root).toBytes(), slot: 0 };
}

const value = ssz.fulu.BeaconState.deserialize(chain.fulu.later);
value.fork.currentVersion = versions.FULU_FORK_VERSION;
value.pendingDeposits = [signedDeposit()];
const bytes = ssz.fulu.BeaconState.serialize(value);
const theirs = openLodestar(bytes, "fulu", { ...chainConfig, ...versions }).cachedState;
const whole = chainConfigToJson(theirs.config);
const gloasSlot = 8 * chainConfig.GLOAS_FORK_EPOCH;

const without = (...keys) =>
  Object.fromEntries(Object.entries(whole).filter(([key]) => !keys.includes(key)));
const openWithout = (...keys) =>
  BeaconStateView.createFromBytes(bytes, { config: without(...keys) });

const advance = (state) => state.processSlots(gloasSlot);
const exit = { message: { epoch: 0, validatorIndex: 20 }, signature: new Uint8Array(96) };
const checkExit = (state) => state.getVoluntaryExitValidity(exit);

it.each([
  ["GENESIS_FORK_VERSION", advance],
  ["GLOAS_FORK_VERSION", advance],
  ["EJECTION_BALANCE", advance],
  ["INACTIVITY_SCORE_BIAS", advance],
  ["CHURN_LIMIT_QUOTIENT", advance],
  ["CAPELLA_FORK_VERSION", checkExit],
  ["SHARD_COMMITTEE_PERIOD", checkExit],
  ["MIN_VALIDATOR_WITHDRAWABILITY_DELAY", (state) => state.computeWeakSubjectivityPeriod()],
])("without %s, what needs it names it", (key, query) => {
  const state = openWithout(key);
  const { code, message } = failureOf(() => query(state));
  expect([code, message]).toEqual(["config_required", expect.stringContaining(`needs ${key},`)]);
  expect(state.missingConfigKeys).toContain(key);
  expect(state.processSlots(state.slot + 1).missingConfigKeys).toContain(key);
});

it("a constant that nothing needs may be missing, and the deposit is credited", () => {
  const next = advance(openWithout("ALTAIR_FORK_VERSION", "MIN_BUILDER_WITHDRAWABILITY_DELAY"));
  expect(next.validatorCount).toBe(value.validators.length + 1);
  const expected = lodestar.processSlots(theirs, gloasSlot).hashTreeRoot();
  expect(toHex(next.hashTreeRoot())).toBe(toHex(expected));
});

it("a state with the preset's own fork version has the preset's constants", () => {
  const config = { PRESET_BASE: "minimal" };
  const state = BeaconStateView.createFromBytes(chain.fulu.later, { config });
  expect(state.missingConfigKeys).toEqual([]);
  expect(state.processSlots(state.slot + 8).epoch).toBe(state.epoch + 1);
});

it("the server gives out no constant that it was not given", async () => {
  const config = without("GENESIS_FORK_VERSION", "DEPOSIT_CONTRACT_ADDRESS");
  const server = await startServer([saveFile("state.ssz", bytes)], { config });
  onTestFinished(() => server.close());
  for (const [route, key] of [
    ["beacon/genesis", "GENESIS_FORK_VERSION"],
    ["config/fork_schedule", "GENESIS_FORK_VERSION"],
    ["config/deposit_contract", "DEPOSIT_CONTRACT_ADDRESS"],
  ]) {
    const answer = await (await fetch(`${server.url}/eth/v1/${route}`)).json();
    expect(answer).toEqual({ code: 501, message: expect.stringContaining(key) });
  }
  const { data } = await (await fetch(`${server.url}/eth/v1/config/spec`)).json();
  expect([data.GENESIS_FORK_VERSION, data.FULU_FORK_VERSION]).toEqual([undefined, "0x70000038"]);
});
