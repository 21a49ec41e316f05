// Pages as GraphQL connections: https://relay.dev/graphql/connections.htm

import { checkOptionNames } from "../options.ts";
import type { Codec, Key, KeyRow } from "./keys.ts";
import { cutPage } from "./page.ts";
import { type ConnectionRequest, rangeOptions } from "./page-request.ts";

/** A Relay connection. Its edges are in the keys' order, for `last` as for `first`. */
export interface Connection<Row> {
  edges: { node: Row; cursor: string }[];
  pageInfo: {
    hasNextPage: boolean;
    hasPreviousPage: boolean;
    startCursor: string | null;
    endCursor: string | null;
  };
}

export function toConnection<Keys extends readonly Key[], Row extends KeyRow<Keys>>(
  codec: Codec<Keys>,
  rows: readonly Row[],
  request: ConnectionRequest,
): Connection<Row> {
  const known = { ...rangeOptions, first: true, last: true } as const;
  checkOptionNames(request, known, "toConnection");
  const { items, hasNext, hasPrevious } = cutPage(codec, rows, request, "first or last");
  const options = { scope: request.scope };
  const edges = items.map((node) => ({ node, cursor: codec.encode(node, options) }));
  const pageInfo = {
    hasNextPage: hasNext,
    hasPreviousPage: hasPrevious,
    startCursor: edges[0]?.cursor ?? null,
    endCursor: edges.at(-1)?.cursor ?? null,
  };
  return { edges, pageInfo };
}
