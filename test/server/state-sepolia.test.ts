// The state routes on a real state, through Lodestar's client.

import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { pubkeyCache } from "@chainsafe/lodestar-z/pubkeys";
import { createBeaconConfig } from "@lodestar/config";
import { networksChainConfig } from "@lodestar/config/networks";
import { createCachedBeaconState } from "@lodestar/state-transition";
import { ssz } from "@lodestar/types";
import { it, onTestFinished } from "vitest";
import { startServer } from "../support/server.ts";
import { expectStateRoutes } from "../support/state-routes.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";

describeVectors("Sepolia at slot 4570816", () => {
  it("answers as Lodestar does, in JSON and in SSZ", async () => {
    const file = vectorPath("networks/sepolia/state_4570816.ssz.gz");
    const state = ssz.deneb.BeaconState.deserializeToViewDU(gunzipSync(readFileSync(file)));
    const config = createBeaconConfig(networksChainConfig.sepolia, state.genesisValidatorsRoot);
    const cached = createCachedBeaconState(state, { config, pubkeyCache });
    const server = await startServer([file], { finalized: true, limits: false });
    onTestFinished(() => server.close());
    for (const format of ["json", "ssz"]) await expectStateRoutes(server.url, cached, format);
  });
});
