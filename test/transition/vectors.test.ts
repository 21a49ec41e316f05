import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { BeaconStateView, CressetError } from "cresset/state";
import { uncompress } from "snappyjs";
import { expect, it } from "vitest";
import { addon, type Native } from "../../ts/addon/addon.ts";
import { configure } from "../../ts/state/config.ts";
import { readConfigSync } from "../../ts/state/config-source.ts";
import { toHex } from "../support/hex.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";

/** The folders, under `top`, of the cases whose path has `kind` in it. */
function findCases(top: string, kind: string): string[] {
  const files = readdirSync(vectorPath(top), { recursive: true }) as string[];
  const cases = files
    .map((file) => `${top}/${file.replaceAll("\\", "/")}`)
    .filter((file) => file.endsWith("/pre.ssz_snappy") && file.includes(`/${kind}/`));
  return cases.map(dirname);
}

const configs = new Map<string, object>();

/** The configuration that the specification ran a case with. */
function configOf(name: string): object {
  const tag = name.split("/")[1];
  const preset = name.includes("/minimal/") ? "minimal" : "mainnet";
  const path = vectorPath("spec", tag, "configs", `${preset}.yaml`);
  if (!configs.has(path)) {
    const entries = [...readConfigSync(path).values()].map(({ key, value }) => [key, value]);
    configs.set(path, Object.fromEntries(entries));
  }
  return configs.get(path);
}

function read(name: string, file: string): Buffer {
  return readFileSync(vectorPath(name, file));
}

function open(name: string, changes: object = {}): BeaconStateView {
  const config = { ...configOf(name), ...changes };
  return BeaconStateView.createFromBytes(read(name, "pre.ssz_snappy"), { config });
}

/** Compares roots first, and then names the fields that differ. */
function expectState(found: Uint8Array, root: Uint8Array, name: string, file: string): void {
  const expected = addon.State.fromBytes(read(name, file), {});
  if (toHex(root) !== toHex(expected.hashTreeRoot())) {
    const ours = addon.State.fromBytes(found, {});
    const fields = JSON.parse(expected.describe("")).fields.map((field) => field.name);
    const differs = (field: string) => toHex(ours.read(field)) !== toHex(expected.read(field));
    expect(fields.filter(differs), "the fields that differ").toEqual([]);
    expect.fail("the bytes are right, but the root is stale");
  }
  expect(uncompress(read(name, file)).equals(found)).toBe(true);
  expected.close();
}

/** Runs part of a transition on a hashed state. A case without `post` must be refused. */
function check(name: string, suffix: string, part: (transition: Native.Transition) => void) {
  const [pre, post] = [`pre${suffix}.ssz_snappy`, `post${suffix}.ssz_snappy`];
  const state = addon.State.fromBytes(read(name, pre), {});
  configure(state, readConfigSync(configOf(name)));
  state.hashTreeRoot();
  const transition = addon.Transition.begin(state, state.slot);
  const run = (): void => part(transition);
  if (existsSync(vectorPath(name, post))) {
    run();
    const result = transition.publish();
    expectState(result.read(""), result.hashTreeRoot(), name, post);
    result.close();
  } else {
    expect(run).toThrow(expect.objectContaining({ name: CressetError.name, code: "overflow" }));
  }
  expect(uncompress(read(name, pre)).equals(state.read(""))).toBe(true);
  transition.close();
  state.close();
}

describeVectors("epoch_processing", () => {
  const cases = findCases("spec", "epoch_processing");
  // These six set balances after `pre_epoch` was saved, so `post_epoch` does not follow from it.
  const tampered = /v1\.6\.1.*effective_balance_hysteresis/;
  const whole = cases.filter(
    (name) => existsSync(vectorPath(name, "pre_epoch.ssz_snappy")) && !tampered.test(name),
  );

  it("has every case", () => expect([cases.length, whole.length]).toEqual([530, 505]));

  it.each(cases)("step %s", (name) => {
    const step = name.split("/").at(-3).replace("pending_deposits_churn", "pending_deposits");
    check(name, "", (transition) => transition.processStep(step));
  });

  it.each(whole)("whole %s", (name) => {
    check(name, "_epoch", (transition) => transition.processStep("epoch"));
  });
});

describeVectors("fork", () => {
  const cases = findCases("spec", "fork");

  it("has every case", () => expect(cases).toHaveLength(112));

  it.each(cases)("%s", (name) => {
    check(name, "", (transition) => transition.upgrade(name.split("/")[4]));
  });
});

describeVectors("sanity/slots", () => {
  const cases = findCases("spec", "sanity/slots");

  it("has every case", () => expect(cases).toHaveLength(83));

  it.each(cases)("%s", (name) => {
    const state = open(name);
    const next = state.processSlots(
      state.slot + Number.parseInt(`${read(name, "slots.yaml")}`, 10),
    );
    state.close();
    expectState(next.serialize(), next.hashTreeRoot(), name, "post.ssz_snappy");
    next.close();
  });
});

describeVectors("runs of empty slots", () => {
  const cases = findCases("derived", "multi_epoch");

  it("has every case", () => expect(cases).toHaveLength(37));

  it.each(cases)("%s", async (name) => {
    const { roots } = JSON.parse(`${read(name, "slot_roots.json")}`);
    let state = open(name);
    const leapt = await state.processSlotsAsync(state.slot + 75);
    for (const [slot, root] of Object.entries(roots)) {
      const earlier = state;
      state = earlier.processSlots(Number(slot));
      earlier.close();
      expect(toHex(state.hashTreeRoot()), `slot ${slot}`).toBe(root);
    }
    for (const view of [state, leapt]) {
      expectState(view.serialize(), view.hashTreeRoot(), name, "post.ssz_snappy");
      view.close();
    }
  });
});

describeVectors("chains of upgrades", () => {
  const cases = findCases("derived", "upgrade_chain");

  it("has every case", () => expect(cases).toHaveLength(5));

  it.each(cases)("%s", (name) => {
    const chain = JSON.parse(`${read(name, "chain.json")}`);
    const epochs = chain.upgrades.map(({ fork, fork_epoch }) => [
      `${fork.toUpperCase()}_FORK_EPOCH`,
      fork_epoch,
    ]);
    const state = open(name, Object.fromEntries(epochs));
    for (const { fork, slot, state_root } of chain.upgrades) {
      const next = state.processSlots(slot);
      expect([next.forkName, toHex(next.hashTreeRoot())]).toEqual([fork, state_root]);
      next.close();
    }
    const last = state.processSlots(chain.post_slot);
    expect(toHex(last.hashTreeRoot())).toBe(chain.post_root);
    expectState(last.serialize(), last.hashTreeRoot(), name, "post.ssz_snappy");
    last.close();
    state.close();
  });
});

describeVectors("Sepolia", (folder) => {
  it("has the root that the network recorded one slot after 4570816", async () => {
    const state = await BeaconStateView.open(join(folder, "networks/sepolia/state_4570816.ssz.gz"));
    const next = state.processSlots(4570817);
    expect(toHex(next.hashTreeRoot())).toBe(
      "0xecb9b78ab0e0bbe0d5fea499b47af20c1f0709f65d9ecca08f62645329150615",
    );
    state.close();
    next.close();
  });
});
