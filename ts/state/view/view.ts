// The view that users hold. Its members come in layers, a file for each topic, from core.ts up.

import { fileURLToPath } from "node:url";
import { addon } from "../../addon/addon.ts";
import { CressetError } from "../../error.ts";
import { checkStateOptions, type StateOptions } from "../options.ts";
import { ProofQueries } from "./proofs.ts";

/**
 * An immutable beacon state of any fork and preset. Every result is a copy.
 *
 * @example
 * const state = await BeaconStateView.open("state.ssz");
 * const proof = state.prove("validators[5]");
 * state.close();
 */
export class BeaconStateView extends ProofQueries {
  /**
   * Reads and checks a file off the event loop: raw SSZ, snappy or gzip, told by content.
   *
   * @throws CressetError whose message starts with the path and names the cause.
   */
  static async open(path: string | URL, options: StateOptions = {}): Promise<BeaconStateView> {
    const file = path instanceof URL ? fileURLToPath(path) : path;
    const pending = addon.State.open(file, checkStateOptions(options));
    try {
      return new BeaconStateView(await pending);
    } catch (error) {
      if (!(error instanceof CressetError)) throw error;
      throw new CressetError(error.code, `${file}: ${error.message}`);
    }
  }

  /**
   * As `open`, from bytes, which are copied once.
   *
   * @throws CressetError that names the cause.
   */
  static createFromBytes(bytes: Uint8Array, options: StateOptions = {}): BeaconStateView {
    return new BeaconStateView(addon.State.fromBytes(bytes, checkStateOptions(options)));
  }
}
