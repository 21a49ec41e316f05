// Reads and hashes a state of the catalog, and tells the catalog what that showed.

import { CressetError } from "../../error.ts";
import { BeaconStateView } from "../../state/index.ts";
import { isPassingFault, unreadable, why } from "../chain/faults.ts";
import { toHex } from "../chain/ids.ts";
import type { Network } from "../chain/network.ts";
import type { Catalog, CatalogState } from "./catalog.ts";
import { statFile } from "./listing.ts";
import type { Settings } from "./options.ts";

export class Loader {
  constructor(
    private readonly catalog: Catalog,
    private readonly network: Network,
    private readonly settings: Settings,
  ) {}

  /** What it throws may reach a client, so only the log has the path. */
  async load(source: CatalogState, sizeMax: number): Promise<BeaconStateView> {
    const { stateOptions, log } = this.settings;
    const { file, slot } = source;
    const maxSize = Math.min(sizeMax, stateOptions.maxSize ?? Infinity);
    try {
      return await this.read(source, maxSize);
    } catch (error) {
      if (why(error).code === "too_large" && maxSize === sizeMax) {
        log("error", "state_over_budget", { path: file.path, slot });
        source.oversize = true;
        throw this.oversize(source);
      }
      if (await this.blame(source, error)) {
        throw new CressetError("state_not_found", `The state of slot ${slot} cannot be read.`);
      }
      log("error", "load_failed", { path: file.path, slot, ...why(error) });
      throw unreadable(`The state of slot ${slot}`);
    }
  }

  oversize({ slot }: CatalogState): CressetError {
    const budget = `the whole memory budget of ${this.settings.memoryBudget} bytes`;
    const message = `The state of slot ${slot} needs more than ${budget}. --memory raises it.`;
    return new CressetError("over_budget", message);
  }

  private async read(source: CatalogState, maxSize: number): Promise<BeaconStateView> {
    const { stateOptions, log } = this.settings;
    const { file, slot } = source;
    const startMs = performance.now();
    const state = await BeaconStateView.open(file.path, { ...stateOptions, slot, maxSize });
    try {
      if ((await statFile(file.path))?.stamp !== file.stamp) {
        throw new CressetError("file_changed", "the file changed while it was read.");
      }
      const root = toHex(await state.hashTreeRootAsync());
      const { checkpoint, blockHeader } = state.computeAnchorCheckpoint();
      this.network.admit(state);
      this.catalog.keepNetwork(toHex(state.genesisValidatorsRoot));
      source.size = state.serializedSize();
      source.header = { slot: blockHeader.slot, parentRoot: toHex(blockHeader.parentRoot) };
      source.hashed = { root, blockRoot: toHex(checkpoint.root) };
      const duration_ms = Math.round(performance.now() - startMs);
      log("info", "state_loaded", { path: file.path, slot, root, duration_ms });
      return state;
    } catch (error) {
      state.close();
      throw error;
    }
  }

  /** False if the fault may be the system's, and so says nothing about the file. */
  private async blame(source: CatalogState, error: unknown): Promise<boolean> {
    const now = await statFile(source.file.path).catch(() => null);
    if (now === null) return false;
    // A read also fails if the file is written to meanwhile.
    const wasWritten = why(error).code === "read_failed" && now?.stamp !== source.file.stamp;
    if (isPassingFault(error) && !wasWritten) return false;
    this.catalog.blame(source, error, now);
    return true;
  }
}
