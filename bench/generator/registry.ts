// A validator registry with mainnet's history: operators deposit in runs that share an address,
// the churn limit lets them in and out in small groups, and a little over half have left again.

import { writeUint64 } from "./encoding.ts";
import { publicKeys } from "./public-keys.ts";
import type { Random } from "./random.ts";

export const gweiPerEther = 1e9;

const validatorSize = 121;
const activationsPerEpoch = 8;
const exitsPerEpoch = 16;
const withdrawabilityDelay = 256;
const slashedWithdrawabilityDelay = 8192;
const capellaEpoch = 194_048;

/** The first byte of withdrawal credentials. */
const prefixes = { bls: 0, execution: 1, compounding: 2 };

/** Consecutive validators that one operator deposited together, and that share a fate. */
type Run = { end: number; credentials: Buffer; eligibilityEpoch: number; exits: boolean };

type Lifetime = { eligibility: number; activation: number; exit: number; withdrawable: number };

/** The encoded `validators` and `balances`, and what the rest of the state must agree with. */
export class Registry {
  readonly count: number;
  readonly epoch: number;
  readonly validators: Buffer;
  readonly balances: Buffer;
  /** The same in the previous, the current and the next epoch. */
  readonly activeIndices: number[] = [];
  readonly compoundingIndices: number[] = [];
  lastExitEpoch: number;
  readonly #random: Random;
  readonly #operatorAddresses: Buffer[];

  constructor(count: number, epoch: number, random: Random) {
    this.count = count;
    this.epoch = epoch;
    this.validators = Buffer.alloc(count * validatorSize);
    this.balances = Buffer.alloc(count * 8);
    this.lastExitEpoch = epoch;
    this.#random = random;
    this.#operatorAddresses = Array.from({ length: 200 }, () => random.bytes(20));
    const keys = publicKeys();
    let run = this.#startRun(0);
    for (let index = 0; index < count; index++) {
      if (index === run.end) run = this.#startRun(index);
      this.#append(index, keys.next().value, run);
    }
  }

  publicKey(index: number): Buffer {
    return this.#record(index).subarray(0, 48);
  }

  credentials(index: number): Buffer {
    return this.#record(index).subarray(48, 80);
  }

  effectiveBalance(index: number): number {
    return Number(this.#record(index).readBigUInt64LE(80));
  }

  #record(index: number): Buffer {
    return this.validators.subarray(index * validatorSize, (index + 1) * validatorSize);
  }

  /** Most runs are short and have an address of their own; most validators are in long ones. */
  #startRun(index: number): Run {
    const random = this.#random;
    const isOperator = random.chance(0.1);
    const length = 1 + random.below(isOperator ? Math.min(400, this.count / 50) : 6);
    const exits = random.chance(0.8 - (0.51 * index) / this.count);
    const credentials = Buffer.alloc(32);
    const rank = Math.floor(this.#operatorAddresses.length ** random.fraction()) - 1;
    credentials.set((isOperator && this.#operatorAddresses[rank]) || random.bytes(20), 12);
    credentials[0] = prefixes.execution;
    if (!exits && !isOperator && random.chance(0.2)) {
      credentials[0] = random.pick([prefixes.bls, prefixes.compounding]);
    }
    const eligibilityEpoch = Math.max(0, this.#activationEpoch(index) - 6);
    return { end: index + length, credentials, eligibilityEpoch, exits };
  }

  #append(index: number, publicKey: Buffer, run: Run): void {
    const lifetime = this.#lifetime(index, run);
    const slashed = lifetime.exit + 2 * slashedWithdrawabilityDelay < this.epoch && this.#isRare();
    if (slashed) lifetime.withdrawable = lifetime.exit + slashedWithdrawabilityDelay;
    const prefix = run.credentials.readUInt8(0);
    const [effectiveBalance, balance] = this.#balances(lifetime, prefix);

    const record = this.#record(index);
    record.set(publicKey, 0);
    record.set(run.credentials, 48);
    if (prefix === prefixes.bls) record.set(this.#random.bytes(31), 49);
    writeUint64(record, 80, effectiveBalance);
    record[88] = Number(slashed);
    writeUint64(record, 89, lifetime.eligibility);
    writeUint64(record, 97, lifetime.activation);
    writeUint64(record, 105, lifetime.exit);
    writeUint64(record, 113, lifetime.withdrawable);
    writeUint64(this.balances, index * 8, balance);

    if (lifetime.activation > this.epoch || lifetime.exit <= this.epoch) return;
    this.activeIndices.push(index);
    if (lifetime.exit !== Infinity) this.lastExitEpoch = lifetime.exit;
    else if (prefix === prefixes.compounding) this.compoundingIndices.push(index);
  }

  #isRare(): boolean {
    return this.#random.chance(0.0005);
  }

  #lifetime(index: number, run: Run): Lifetime {
    const fromEnd = this.count - index;
    if (fromEnd <= 2 * activationsPerEpoch) {
      const isQueued = fromEnd > activationsPerEpoch;
      const eligibility = isQueued ? this.epoch - 4 : this.epoch;
      const activation = isQueued ? this.epoch + 3 : Infinity;
      return { eligibility, activation, exit: Infinity, withdrawable: Infinity };
    }
    const exit = run.exits ? this.#exitEpoch(index) : Infinity;
    const activation = this.#activationEpoch(index);
    const withdrawable = exit + withdrawabilityDelay;
    return { eligibility: run.eligibilityEpoch, activation, exit, withdrawable };
  }

  /** The first hundredth was there at genesis. */
  #activationEpoch(index: number): number {
    const progress = (index - (index % activationsPerEpoch)) / this.count;
    return Math.max(0, Math.floor(((progress - 0.01) / 0.99) * (this.epoch - 100)));
  }

  /** The last exits are still to come. None falls near the present, to keep the active set. */
  #exitEpoch(index: number): number {
    const progress = (index - (index % exitsPerEpoch)) / this.count;
    const exit = capellaEpoch + Math.floor(progress * (this.epoch + 1000 - capellaEpoch));
    return exit < this.epoch - 1 ? exit : exit + 6;
  }

  /** The effective balance and the balance. Only BLS credentials keep years of rewards. */
  #balances(lifetime: Lifetime, prefix: number): [number, number] {
    const random = this.#random;
    const deposit = 32 * gweiPerEther;
    if (lifetime.withdrawable < this.epoch) return [0, 0];
    if (lifetime.activation > this.epoch) return [deposit, deposit];
    if (prefix === prefixes.bls) return [deposit, deposit + random.below(6 * gweiPerEther)];
    if (prefix === prefixes.compounding) {
      const effective = (32 + Math.floor(random.fraction() ** 3 * 2017)) * gweiPerEther;
      return [effective, effective + random.below(gweiPerEther)];
    }
    if (this.#isRare()) return [deposit - gweiPerEther, deposit - 3e8 - random.below(6e8)];
    return [deposit, deposit + random.below(0.02 * gweiPerEther)];
  }
}
