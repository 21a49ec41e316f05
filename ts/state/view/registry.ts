// Validators and their balances.

import { readValidator, type Validator } from "../validator.ts";
import { ChainQueries } from "./chain.ts";

export class RegistryQueries extends ChainQueries {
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
}
