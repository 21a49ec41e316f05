// The view that users hold.

import { fileURLToPath } from "node:url";
import { addon } from "../addon/addon.ts";
import { CressetError } from "../error.ts";
import { ViewCore } from "./core.ts";
import { checkStateOptions, type StateOptions } from "./options.ts";
import { type Proof, proveGindex } from "./proof.ts";
import { readValidator, type Validator } from "./validator.ts";

/**
 * An immutable beacon state of any fork and preset. Every result is a copy.
 *
 * @example
 * const state = await BeaconStateView.open("state.ssz");
 * const proof = state.prove("validators[5]");
 * state.close();
 */
export class BeaconStateView extends ViewCore {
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

  get validatorCount(): number {
    return this.native.validatorCount;
  }

  /** @throws CressetError `index_out_of_range` past the registry's end. */
  getValidator(index: number): Validator {
    return readValidator(this.native, index);
  }

  /**
   * In Gwei.
   *
   * @throws CressetError `index_out_of_range` past the registry's end.
   */
  getBalance(index: number): number {
    return this.native.getBalance(index);
  }

  /**
   * Proves the node at a path or a generalized index. The leaf of a packed element, such as a
   * balance, is the chunk that holds it.
   *
   * @throws CressetError `invalid_path`, `index_out_of_range` or `invalid_gindex`.
   */
  prove(target: string | bigint | number): Proof {
    const gindex = typeof target === "string" ? this.native.gindexOf(target) : target;
    return proveGindex(this.native, gindex);
  }

  /** The witnesses of `prove(gindex)`, leaf first. */
  getSingleProof(gindex: bigint | number): Uint8Array[] {
    return proveGindex(this.native, gindex).witnesses;
  }
}
