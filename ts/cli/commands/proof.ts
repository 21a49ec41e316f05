// `cresset proof`: Merkle proofs of some nodes, with their witnesses from the leaf up.

import { CressetError } from "../../error.ts";
import {
  BeaconBlockView,
  type MultiProof,
  type Proof,
  type ProofTarget,
} from "../../state/index.ts";
import { hashView, withView } from "../input.ts";
import type { CommandOptions } from "../options.ts";
import { print, printJson, printRows } from "../output.ts";
import { parseTarget } from "../proof-options.ts";

type Options = CommandOptions & { anchor?: ProofTarget; below?: bigint; multi?: boolean };
type Row = [label: string, value: unknown];

export function run(file: string, operands: string[], options: Options): Promise<void> {
  const { anchor, below, multi, ...shared } = options;
  const targets = operands.map(parseTarget);
  // With `below`, the leaf is no longer what the path names.
  const paths = targets.map((target) => (typeof target === "string" && !below ? target : null));
  return withView(file, shared, async (view) => {
    if (anchor === "state" && view instanceof BeaconBlockView) {
      throw new CressetError("invalid_anchor", "expected a state for --anchor state, got a block.");
    }
    // Proving would hash too, but would block the progress display while it did.
    await hashView(view);
    if (multi) {
      const proof = view.proveMulti(targets, { anchor, below });
      return options.json ? printJson({ paths, ...proof }) : printRows(multiProofRows(proof));
    }
    const proofs = view.proveMany(targets, { anchor, below });
    const labelled = proofs.map((proof, index) => ({ path: paths[index], ...proof }));
    if (options.json) return printJson(labelled.length === 1 ? labelled[0] : labelled);
    for (const [index, { path, ...proof }] of labelled.entries()) {
      if (index > 0) await print("\n");
      const heading: Row[] = path && proofs.length > 1 ? [["path", path]] : [];
      await printRows([...heading, ...proofRows(proof)]);
    }
  });
}

function proofRows({ root, leaf, gindex, witnesses }: Proof): Row[] {
  return [["root", root], ["leaf", leaf], ["gindex", gindex], ...numbered("witness", witnesses)];
}

function multiProofRows({ root, leaves, gindices, witnesses }: MultiProof): Row[] {
  return [
    ["root", root],
    ...numbered("leaf", leaves),
    ...numbered("gindex", gindices),
    ...numbered("witness", witnesses),
  ];
}

function numbered(label: string, values: unknown[]): Row[] {
  return values.map((value, index) => [`${label} ${index}`, value]);
}
