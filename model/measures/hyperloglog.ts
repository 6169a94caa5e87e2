import { hash } from "node:crypto";
import { at } from "../../runtime/arrays.js";
import { remembered } from "../../runtime/remembered.js";
import type { Value } from "../values/value.js";
import { totalOf, type Accumulator, type CodedSketch, type Coding } from "./monoid.js";
import { summarising, tallied, type Tally } from "./tally.js";

/** The standard error is 1.04 / √REGISTERS, or 0.81%. */
const REGISTERS = 2 ** 14;

/** A rank is the place of the first 1 among this many bits of the hash, from 1, or one more if there is none. */
const RANK_BITS = 32;

/** A code is `register * CODES_PER_REGISTER + rank`, so a register's largest code has its largest rank. */
export const CODES_PER_REGISTER = 64;

/** With more registers in use than this, a character for every register is the shorter JSON. */
const MAX_SPARSE = 2048;

/** A rank is stored as the character this far on, which keeps clear of all that JSON escapes. */
const RANK_ZERO = "0".charCodeAt(0);

const CODES: Coding = { name: "hll", encode };

export interface HyperLogLog {
  /** The code of each register in use, ascending. Or, where many are, one character per register. */
  readonly registers: readonly number[] | string;
}

/** An approximate distinct count in at most 16 KB. */
export const hyperLogLog: CodedSketch<HyperLogLog> = {
  kind: "hll",
  empty: { registers: [] },
  coding: CODES,
  of: (value) => ({ registers: [encode(value)] }),
  ofCode: (code) => ({ registers: [Number(code)] }),
  combine: (a, b) => totalOf(new Registers(), [a, b]),
  accumulator: () => new Registers(),
  result: remembered((state) => estimate(registersByRank(state))),
};

/** The registers that some ascending codes are in. */
interface Stretch {
  /** A code of the first register, and the largest of the last. */
  readonly ends: readonly [number, number] | undefined;
  /** How many of the registers have each rank. */
  readonly byRank: readonly number[];
}

const stretchOf = summarising<Stretch>(
  (codes) => {
    const largest = (codes as readonly number[]).filter((code, index, all) => !shareRegister(code, all[index + 1]));
    const byRank = new Array<number>(RANK_BITS + 2).fill(0);
    for (const code of largest) byRank[code % CODES_PER_REGISTER] = at(byRank, code % CODES_PER_REGISTER) + 1;
    return { ends: largest.length > 0 ? [at(largest, 0), at(largest, largest.length - 1)] : undefined, byRank };
  },
  (stretches) => stretches.reduce(joined),
);

/** The same estimate, of values that can be taken back. It keeps a count for each rank of each register. */
export const signedHyperLogLog: CodedSketch<Tally> = tallied((tally) => {
  const { byRank } = stretchOf(tally);
  return estimate(byRank.with(0, REGISTERS - byRank.reduce((used, registers) => used + registers)));
}, CODES);

/** A register that lies in both has the rank that it has in the later one. */
function joined(earlier: Stretch, later: Stretch): Stretch {
  if (!earlier.ends || !later.ends) return earlier.ends ? earlier : later;
  const [first, last] = earlier.ends;
  const outranked = shareRegister(last, later.ends[0]) ? last % CODES_PER_REGISTER : undefined;
  return {
    ends: [first, later.ends[1]],
    byRank: earlier.byRank.map((registers, rank) => registers + at(later.byRank, rank) - Number(rank === outranked)),
  };
}

function shareRegister(code: number, other: number | undefined): boolean {
  return other !== undefined && Math.floor(code / CODES_PER_REGISTER) === Math.floor(other / CODES_PER_REGISTER);
}

function encode(value: Value): number {
  const digest = hash("sha256", String(value));
  const register = Number.parseInt(digest.slice(0, 4), 16) % REGISTERS;
  return register * CODES_PER_REGISTER + Math.clz32(Number.parseInt(digest.slice(4, 12), 16)) + 1;
}

class Registers implements Accumulator<HyperLogLog> {
  /** By register. It turns into an array at the same size as the state does. */
  #ranks: Map<number, number> | Uint8Array = new Map();

  add({ registers }: HyperLogLog): void {
    if (typeof registers !== "string") {
      for (const code of registers) this.#raise(Math.floor(code / CODES_PER_REGISTER), code % CODES_PER_REGISTER);
      return;
    }
    const ranks = this.#dense();
    for (let register = 0; register < REGISTERS; register++) {
      ranks[register] = Math.max(ranks[register] ?? 0, registers.charCodeAt(register) - RANK_ZERO);
    }
  }

  total(): HyperLogLog {
    const ranks = this.#ranks;
    if (ranks instanceof Uint8Array)
      return { registers: Buffer.from(ranks.map((rank) => rank + RANK_ZERO)).toString("latin1") };
    const codes = Array.from(ranks, ([register, rank]) => register * CODES_PER_REGISTER + rank);
    return { registers: codes.sort((a, b) => a - b) };
  }

  #raise(register: number, rank: number): void {
    const ranks = this.#ranks;
    if (ranks instanceof Uint8Array) ranks[register] = Math.max(ranks[register] ?? 0, rank);
    else if (ranks.set(register, Math.max(ranks.get(register) ?? 0, rank)).size > MAX_SPARSE) this.#dense();
  }

  #dense(): Uint8Array {
    if (this.#ranks instanceof Uint8Array) return this.#ranks;
    const ranks = new Uint8Array(REGISTERS);
    for (const [register, rank] of this.#ranks) ranks[register] = rank;
    return (this.#ranks = ranks);
  }
}

/**
 * Otmar Ertl's improved estimator, which needs no switch between small and large counts and no table of biases.
 * Its correction for full registers is left out: that matters from about 10^13 values on.
 */
function estimate([unused = 0, ...used]: readonly number[]): number {
  if (unused === REGISTERS) return 0;
  const weight = used.reduceRight((sum, registers) => (sum + registers) / 2, 0) + REGISTERS * sigma(unused / REGISTERS);
  return Math.round((REGISTERS * REGISTERS) / (2 * Math.LN2 * weight));
}

/** How many registers have each rank, from 0 for those not in use. */
function registersByRank({ registers }: HyperLogLog): number[] {
  const counts = new Array<number>(RANK_BITS + 2).fill(0);
  const note = (rank: number): number => (counts[rank] = (counts[rank] ?? 0) + 1);
  if (typeof registers === "string") {
    for (let register = 0; register < REGISTERS; register++) note(registers.charCodeAt(register) - RANK_ZERO);
  } else {
    counts[0] = REGISTERS - registers.length;
    for (const code of registers) note(code % CODES_PER_REGISTER);
  }
  return counts;
}

/** x + x² + 2x⁴ + 4x⁸ + …, for x below 1. */
function sigma(x: number): number {
  let sum = x;
  for (let power = x * x, factor = 1; sum + power * factor > sum; power *= power, factor *= 2) sum += power * factor;
  return sum;
}
