// What the API says about a state or block beside its data, in the body and in headers.

export interface Subject {
  forkName: string;
  finalized: boolean;
}

/** An SSZ body has no room for these, so Lodestar's client reads the last two from headers. */
export function subjectHeaders({ forkName, finalized }: Subject): Record<string, string> {
  return {
    "eth-consensus-version": forkName,
    "eth-execution-optimistic": "false",
    "eth-consensus-finalized": String(finalized),
  };
}

/** The JSON before `data`'s value. A closing brace must follow that. */
export function envelopeStart({ forkName, finalized }: Subject): string {
  return `{"version":"${forkName}","execution_optimistic":false,"finalized":${finalized},"data":`;
}
