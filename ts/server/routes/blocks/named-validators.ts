// The validators that the body of a request for rewards names.

import type { BeaconStateView } from "../../../state/index.ts";
import { type Ids, unpackKeys } from "../state/ids.ts";
import { indexPubkeys } from "../state/once.ts";

/** Ascending and distinct, without the ids that no validator has. */
export async function namedValidators(state: BeaconStateView, ids: Ids): Promise<Uint32Array> {
  const lists: (number | null)[][] = [ids.indices];
  if (ids.packedKeys.length > 0) await indexPubkeys(state);
  for (const keys of ids.packedKeys) {
    lists.push(await state.getValidatorIndicesAsync(unpackKeys(keys)));
  }
  const found = lists.flat().filter((index) => index !== null);
  return state.selectValidatorsAsync({ ids: new Uint32Array(found) });
}
