// Opens a beacon state, reads a validator, proves it, and verifies the proof. Run: `npm start`.
// In your own project, import from "cresset/state" and open a file with `BeaconStateView.open`.

import { generateState } from "../bench/generator/state.ts";
import { BeaconStateView, verifyProof } from "../ts/state/index.ts";

const hex = (bytes: Uint8Array): string => `0x${Buffer.from(bytes).toString("hex")}`;

const state = BeaconStateView.createFromBytes(generateState(4096));
console.log(`A generated ${state.forkName} state at slot ${state.slot}`);
console.log(`  validators  ${state.validatorCount}`);
console.log(`  root        ${hex(await state.hashTreeRootAsync())}`);

const index = 4090;
console.log(`Validator ${index}`);
console.log(`  public key  ${hex(state.getValidator(index).pubkey)}`);
console.log(`  balance     ${state.getBalance(index) / 1e9} ETH`);

const proof = state.prove(`validators[${index}]`);
state.close();

// A verifier needs no state: only the proof, and a root that it trusts to compare with its own.
console.log(`Its proof has ${proof.witnesses.length} witnesses for gindex ${proof.gindex}`);
console.log(`  verifies                   ${verifyProof(proof)}`);
console.log(`  verifies with a wrong leaf ${verifyProof({ ...proof, leaf: new Uint8Array(32) })}`);
