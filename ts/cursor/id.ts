// Ids for rows that have no unique key to break ties with.

import { addon } from "../addon/addon.ts";

/**
 * A 128-bit id: 48 bits of milliseconds since 1970, then 80 random bits. It is greater than every
 * id that this process has made, on any thread, even if the clock has stepped back. Ids of one
 * millisecond are consecutive, so an id is no secret.
 *
 * @example
 * const row = { id: id(), created_at: new Date() };
 */
export function id(): bigint {
  return addon.CursorCodec.nextId();
}
