// Finds a state of some epochs, for duties: a file's, a replayed one, or the head advanced.

import { CressetError } from "../../error.ts";
import { type Forecasts, reachEpochs } from "../chain/forecasts.ts";
import type { Network } from "../chain/network.ts";
import type { EpochRange, Hold, Work } from "../chain/source.ts";
import type { CatalogState } from "./catalog.ts";
import { noWork, type Replays } from "./replays.ts";
import type { StateFiles } from "./state-files.ts";

export class EpochLookup {
  constructor(
    private readonly files: StateFiles,
    private readonly replays: Replays,
    private readonly forecasts: Forecasts,
    private readonly network: Network,
  ) {}

  /** @throws CressetError `epoch_out_of_range`, or one that means 501 or 503. */
  async hold(epochs: EpochRange, signal?: AbortSignal): Promise<Hold & { isForecast?: true }> {
    const { files, replays } = this;
    const real =
      (await files.hold(() => this.findFile(epochs), signal)) ??
      (await replays.holdAt(this.slotToReplay(epochs), signal));
    if (real !== undefined) return real;
    let origin: CatalogState | undefined;
    const head = await files.hold(() => (origin = this.findOrigin(epochs)), signal);
    try {
      if (origin === undefined) throw this.outOfRange(epochs);
      const slot = this.firstSlotOf(epochs.first);
      const forecast = await this.forecasts.hold(files.recipeOf(origin), slot, signal);
      return { ...forecast, isForecast: true };
    } finally {
      head?.release();
    }
  }

  /** @throws CressetError `epoch_out_of_range`. */
  workFor(epochs: EpochRange): Work {
    if (this.findFile(epochs) !== undefined) return noWork;
    const [slot, origin] = [this.slotToReplay(epochs), this.findOrigin(epochs)];
    if (slot <= this.replays.reach) return this.replays.workFor(slot);
    if (origin === undefined) throw this.outOfRange(epochs);
    const start = this.forecasts.startOf(origin, this.firstSlotOf(epochs.first));
    return { blocks: 0, epochs: epochs.first - this.epochOf(start) };
  }

  private findFile({ first, last }: EpochRange): CatalogState | undefined {
    const state = this.files.catalog.states.find(({ slot }) => this.epochOf(slot) <= last);
    return state && this.epochOf(state.slot) >= first ? state : undefined;
  }

  /** Past the head it is a little later, as a route then asks for the first epoch's last block. */
  private slotToReplay({ first, last }: EpochRange): number {
    const slot = this.firstSlotOf(first);
    if (slot <= (this.files.head?.slot ?? 0) || first === last) return slot;
    return Math.max(slot, Math.min(this.firstSlotOf(first + 1), this.replays.reach));
  }

  /** No older state than the head is advanced, since blocks are known to have followed it. */
  private findOrigin({ first }: EpochRange): CatalogState | undefined {
    const { head } = this.files;
    const ahead = head === undefined ? 0 : first - this.epochOf(head.slot);
    return ahead > 0 && ahead <= reachEpochs ? head : undefined;
  }

  private outOfRange({ first, last }: EpochRange): CressetError {
    const { head } = this.files;
    this.files.requireComplete();
    const needed = first === last ? `epoch ${first}` : `epochs ${first} to ${last}`;
    const message =
      `This needs a state of ${needed}, and no file here has one or leads to one. The head is of ` +
      `epoch ${head ? this.epochOf(head.slot) : "none"}, and is advanced by at most ` +
      `${reachEpochs} epochs.`;
    return new CressetError("epoch_out_of_range", message);
  }

  private firstSlotOf(epoch: number): number {
    return epoch * this.network.slotsPerEpoch;
  }

  private epochOf(slot: number): number {
    return Math.floor(slot / this.network.slotsPerEpoch);
  }
}
