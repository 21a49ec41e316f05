// Random blocks of every kind beside @lodestar/types, which must be told its preset before this
// file is imported.

import { ssz } from "@lodestar/types";
import {
  BeaconBlockView,
  computeDescriptor,
  forkNames,
  verifyCompactMultiProof,
  verifyMultiProof,
} from "cresset/state";
import { expect, test } from "vitest";
import { toHex } from "../support/hex.ts";
import { inHex, treeProof } from "../support/proofs.ts";
import { randomValue, seededRandom } from "../support/random-state.ts";

const kinds = forkNames.flatMap((fork) => {
  const hasPayload = !["phase0", "altair", "gloas"].includes(fork);
  const others = fork === "gloas" ? ["ExecutionPayloadEnvelope"] : [];
  return ["BeaconBlock", ...(hasPayload ? ["BlindedBeaconBlock"] : others)].map((name) => [
    fork,
    name,
  ]);
});

/** Every path that is a field or an end of a list, with Lodestar's gindex, type and value. */
function* partsOf(top, type, value, steps = []) {
  const path = steps.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`)).join("");
  if (steps.length > 0)
    yield { path: path.slice(1), gindex: top.getPathInfo(steps).gindex, type, value };
  for (const [key, field] of Object.entries(type.fields ?? {})) {
    yield* partsOf(top, field, value[key], [...steps, key]);
  }
  if (!Array.isArray(value) || value.length === 0 || type.elementType.isBasic) return;
  for (const index of new Set([0, value.length - 1])) {
    yield* partsOf(top, type.elementType, value[index], [...steps, index]);
  }
}

export function testBesideLodestar(preset) {
  test.each(kinds)("%s %s: root, bytes, JSON, values and proofs", (fork, name) => {
    const [type, signedType] = [ssz[fork][name], ssz[fork][`Signed${name}`]];
    const signed = randomValue(signedType, seededRandom(forkNames.indexOf(fork)), 5);
    const { message } = signed;
    const options = { preset, fork };
    const root = toHex(type.hashTreeRoot(message));
    for (const [whole, value] of [
      [type, message],
      [signedType, signed],
    ]) {
      const [bytes, json] = [whole.serialize(value), whole.toJson(value)];
      for (const block of [
        BeaconBlockView.createFromBytes(bytes, options),
        BeaconBlockView.createFromBytes(Buffer.from(JSON.stringify(json)), options),
        BeaconBlockView.createFromValue(value, options),
      ]) {
        expect(block).toMatchObject({
          forkName: fork,
          presetName: preset,
          signed: value === signed,
          blinded: name.startsWith("Blinded"),
          envelope: name.endsWith("Envelope"),
          slot: message.slot ?? message.payload.slotNumber,
        });
        expect(toHex(block.hashTreeRoot())).toBe(root);
        expect(toHex(block.serialize())).toBe(toHex(bytes));
        expect(block.toJson()).toBe(JSON.stringify(json).toLowerCase());
      }
    }

    const block = BeaconBlockView.createFromValue(signed, options);
    expect(toHex(BeaconBlockView.createFromValue(block.get(""), options).hashTreeRoot())).toBe(
      root,
    );
    const node = type.value_toTree(message);
    const parts = [...partsOf(type, type, message)];
    for (const { path, gindex, type, value } of parts) {
      expect(inHex(block.prove(path)), path).toEqual(treeProof(node, gindex));
      expect(block.toJson(path), path).toBe(JSON.stringify(type.toJson(value)).toLowerCase());
      if (value instanceof Uint8Array) expect(block.get(path), path).toEqual(value);
      else if (type.isBasic) expect(String(block.get(path)), path).toBe(String(value));
    }
    const multi = block.proveMulti(parts.map(({ path }) => path));
    expect([toHex(multi.root), verifyMultiProof(multi)]).toEqual([root, true]);
    const compact = block.createMultiProof(computeDescriptor(multi.gindices));
    expect(verifyCompactMultiProof(compact, type.hashTreeRoot(message))).toBe(true);
  });

  test.each(kinds)("%s %s: what the bytes alone tell", (fork, name) => {
    const type = ssz[fork][`Signed${name}`];
    const block = BeaconBlockView.createFromBytes(type.serialize(type.defaultValue()));
    const isMinimal = preset === "minimal" && fork !== "phase0" && !block.envelope;
    const hasWithdrawals = ["capella", "deneb", "electra", "fulu"].includes(fork);
    expect(block).toMatchObject({
      forkName: fork === "fulu" ? "electra" : fork,
      forkAssumed: fork === "fulu" || fork === "electra",
      presetName: isMinimal ? "minimal" : "mainnet",
      presetAssumed: !isMinimal,
      rootAssumed: !isMinimal && hasWithdrawals && !block.blinded,
      network: null,
    });
    if (block.rootAssumed) return;
    expect(block.hashTreeRoot()).toEqual(ssz[fork][name].hashTreeRoot(type.defaultValue().message));
  });
}
