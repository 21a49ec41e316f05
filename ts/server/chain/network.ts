// The one chain that a server answers for, as its states have shown it so far.

import { CressetError } from "../../error.ts";
import {
  type BeaconStateView,
  type ChainConfig,
  type ForkName,
  forkNames,
  type PresetConstants,
  type PresetName,
} from "../../state/index.ts";
import { toHex } from "./ids.ts";

export interface Chain {
  genesisTime: number;
  genesisValidatorsRoot: Uint8Array;
  /** From the configuration. Without one, the earliest version that the states have shown. */
  genesisForkVersion: Uint8Array;
  presetName: PresetName;
  preset: PresetConstants;
  config: ChainConfig | null;
  missingConfigKeys: string[];
}

export class Network {
  chain: Chain | undefined;
  /** The largest registry so far, by which work is priced. */
  validatorCount = 0;
  private earliestSlot = Infinity;
  /** A fork that is missing is not known to have begun. */
  private readonly forkEpochs = new Map<ForkName, number>();

  /** One, until there is a state. */
  get slotsPerEpoch(): number {
    return this.chain?.preset.SLOTS_PER_EPOCH ?? 1;
  }

  /** @throws CressetError `network_mismatch` unless the state is of the chain of the first. */
  admit(state: BeaconStateView): void {
    const [expected, got] = [this.chain ?? state, state].map(
      (it) => `genesis validators root ${toHex(it.genesisValidatorsRoot)} (${it.presetName})`,
    );
    if (expected !== got) {
      throw new CressetError("network_mismatch", `expected the ${expected}, got the ${got}.`);
    }
    this.validatorCount = Math.max(this.validatorCount, state.validatorCount);
    const { genesisTime, genesisValidatorsRoot, presetName, preset, config } = state;
    if (state.slot < this.earliestSlot) {
      this.earliestSlot = state.slot;
      const earliestVersion = state.get("fork.previous_version") as Uint8Array;
      const genesisForkVersion = config?.GENESIS_FORK_VERSION ?? earliestVersion;
      const genesis = { genesisTime, genesisValidatorsRoot, genesisForkVersion };
      this.chain = {
        ...genesis,
        presetName,
        preset,
        config,
        missingConfigKeys: state.missingConfigKeys,
      };
    }
    for (const name of forkNames) {
      const scheduled = Number(config?.[`${name.toUpperCase()}_FORK_EPOCH`] ?? Infinity);
      if (scheduled !== Infinity) this.forkEpochs.set(name, scheduled);
    }
    if (!this.forkEpochs.has(state.forkName)) {
      this.forkEpochs.set(state.forkName, Number(state.get("fork.epoch")));
    }
  }

  /** The epoch from which the chain is known to be of `fork` or a later one, or `Infinity`. */
  firstEpochOf(fork: ForkName): number {
    const later = forkNames.slice(forkNames.indexOf(fork));
    return Math.min(...later.map((name) => this.forkEpochs.get(name) ?? Infinity));
  }

  /** Electra's and Fulu's blocks have one shape, and only the schedule tells them apart. */
  forkOf({ slot, forkName }: { slot: number; forkName: ForkName }): ForkName {
    const start = this.forkEpochs.get("fulu");
    if (start === undefined || (forkName !== "electra" && forkName !== "fulu")) return forkName;
    return slot / this.slotsPerEpoch >= start ? "fulu" : "electra";
  }
}
