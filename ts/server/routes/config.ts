// What holds for the whole chain: its genesis and its configuration. None of it loads a state.

import type { Context } from "hono";
import { type ChainConfig, forkNames } from "../../state/index.ts";
import { ApiError } from "../api-error.ts";
import type { Chain } from "../chain/network.ts";
import { costs } from "../costs.ts";
import type { Route, ServerEnv } from "../route.ts";
import { dataResponse } from "./api-json.ts";
import { specConstants } from "./spec-constants.ts";

export const chainRoutes: Route[] = [
  chainRoute("genesis", "/eth/v1/beacon/genesis", genesis),
  chainRoute("spec", "/eth/v1/config/spec", spec),
  chainRoute("fork_schedule", "/eth/v1/config/fork_schedule", forkSchedule),
  chainRoute("deposit_contract", "/eth/v1/config/deposit_contract", depositContract),
];

function chainRoute(name: string, path: string, read: (chain: Chain) => unknown): Route {
  const handle = async (c: Context<ServerEnv>): Promise<Response> => {
    const { chain } = c.var.source.network;
    if (chain !== undefined) return dataResponse(c, read(chain));
    c.var.source.requireComplete();
    throw new ApiError(404, "The chain is not known yet, because the server has no state.");
  };
  const cost = read === spec ? costs.medium : costs.small;
  return { method: "GET", path, name, cost, handle };
}

/** A state keeps only its last two versions, and a client signs deposits under the first. */
function genesis(chain: Chain): object {
  return {
    genesis_time: chain.genesisTime,
    genesis_validators_root: chain.genesisValidatorsRoot,
    genesis_fork_version: constant(chain, "GENESIS_FORK_VERSION"),
  };
}

/** The preset comes last: it is what states are read by, whatever a config.yaml repeats of it. */
function spec(chain: Chain): object {
  const known = Object.entries(configOf(chain)).filter(
    ([key]) => !chain.missingConfigKeys.includes(key),
  );
  const { presetName, preset } = chain;
  return { ...specConstants, ...Object.fromEntries(known), PRESET_BASE: presetName, ...preset };
}

/** A fork with no epoch yet is listed at the far-future epoch, as Lodestar lists it. */
function forkSchedule(chain: Chain): object[] {
  const forks = forkNames.flatMap((name) => {
    if (name === "phase0") return { version: constant(chain, "GENESIS_FORK_VERSION"), epoch: 0 };
    const key = name.toUpperCase() as Uppercase<typeof name>;
    const epoch = constant(chain, `${key}_FORK_EPOCH`);
    if (epoch === Infinity && chain.missingConfigKeys.includes(`${key}_FORK_VERSION`)) return [];
    return { version: constant(chain, `${key}_FORK_VERSION`), epoch };
  });
  return forks.map(({ version, epoch }, index) => ({
    previous_version: forks[index - 1]?.version ?? version,
    current_version: version,
    epoch,
  }));
}

function depositContract(chain: Chain): object {
  return {
    chain_id: constant(chain, "DEPOSIT_CHAIN_ID"),
    address: constant(chain, "DEPOSIT_CONTRACT_ADDRESS"),
  };
}

function constant<Key extends string>(chain: Chain, key: Key): ChainConfig[Key] {
  if (!chain.missingConfigKeys.includes(key)) return configOf(chain)[key];
  throw new ApiError(501, `The server's --config lacks ${key}, and its network is not built in.`);
}

/** Another network's values would mislead a client, so there is no default. */
function configOf({ config }: Chain): ChainConfig {
  if (config !== null) return config;
  throw new ApiError(
    501,
    "The states are of a network that is not built in, and the server was given no " +
      "configuration. Start it with --config and the network's config.yaml.",
  );
}
