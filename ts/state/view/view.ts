// The view that users hold. Its members come in layers, a file for each topic, from core.ts up.

import { addon, type Native } from "../../addon/addon.ts";
import {
  type ChainConfig,
  choosePreset,
  configure,
  type PresetConstants,
  presetConstants,
  type SettledConfig,
} from "../config.ts";
import { type GivenConfig, readConfig, readConfigSync } from "../config-source.ts";
import { namingFile, toPath } from "../file-path.ts";
import { checkStateOptions, type StateOptions } from "../options.ts";
import {
  type Origin,
  type ProcessSlotsAsyncOptions,
  type ProcessSlotsOptions,
  processSlots,
  processSlotsAsync,
} from "../transition.ts";
import { StreamQueries } from "./streams.ts";

/**
 * An immutable beacon state of any fork and preset. Every result is a copy.
 *
 * @example
 * const state = await BeaconStateView.open("state.ssz");
 * const proof = state.prove("validators[5]");
 * state.close();
 */
export class BeaconStateView extends StreamQueries {
  private constructor(
    native: Native.State,
    private readonly chainConfig: SettledConfig | null,
  ) {
    super(native);
  }

  /** Takes over `native`, also where its configuration is refused. */
  private static configured(native: Native.State, given: GivenConfig | undefined): BeaconStateView {
    try {
      return new BeaconStateView(native, configure(native, given));
    } catch (error) {
      native.close();
      throw error;
    }
  }

  /**
   * Reads and checks a file off the event loop: raw SSZ, snappy, gzip or era, told by content.
   *
   * @throws CressetError whose message starts with the path and names the cause.
   */
  static async open(path: string | URL, options: StateOptions = {}): Promise<BeaconStateView> {
    const file = toPath(path);
    const { config, ...rest } = checkStateOptions(options);
    const given = config === undefined ? undefined : await readConfig(config);
    const pending = addon.State.open(file, { ...rest, preset: choosePreset(given, rest.preset) });
    return BeaconStateView.configured(await namingFile(file, pending), given);
  }

  /**
   * As `open`, from bytes, which are copied once.
   *
   * @throws CressetError that names the cause.
   */
  static createFromBytes(bytes: Uint8Array, options: StateOptions = {}): BeaconStateView {
    const { config, ...rest } = checkStateOptions(options);
    const given = config === undefined ? undefined : readConfigSync(config);
    const preset = choosePreset(given, rest.preset);
    return BeaconStateView.configured(addon.State.fromBytes(bytes, { ...rest, preset }), given);
  }

  /**
   * A new view of the state at `slot`, after empty slots, epoch transitions and fork upgrades. It
   * shares what did not change with this view, which stays as it was. Close each, in any order.
   *
   * @throws CressetError `slot_in_past`, `too_far`, `config_required`, `unknown_fork`, or
   * `overflow` and others for a state that the specification cannot advance.
   * @example
   * const next = state.processSlots(state.slot + 32);
   * next.currentProposers;
   * next.close();
   */
  processSlots(slot: number, options: ProcessSlotsOptions = {}): BeaconStateView {
    return new BeaconStateView(processSlots(this.origin, slot, options), this.chainConfig);
  }

  /** As `processSlots`, off the event loop. This view may be closed while it runs. */
  async processSlotsAsync(
    slot: number,
    options: ProcessSlotsAsyncOptions = {},
  ): Promise<BeaconStateView> {
    const native = await processSlotsAsync(this.origin, slot, options);
    return new BeaconStateView(native, this.chainConfig);
  }

  private get origin(): Origin {
    return { native: this.native, config: this.chainConfig?.config ?? null };
  }

  /** A copy of every chain constant. Null on an unknown network, unless `config` was given. */
  get config(): ChainConfig | null {
    return structuredClone(this.chainConfig?.config ?? null);
  }

  /**
   * The keys of `config` that were not given for a network that is not built in. They show the
   * preset's values, and whatever needs one throws `config_required`.
   */
  get missingConfigKeys(): string[] {
    return [...(this.chainConfig?.missingKeys ?? [])];
  }

  /** A copy of the preset's constants, under the specification's names. */
  get preset(): PresetConstants {
    return presetConstants(this.presetName);
  }
}
