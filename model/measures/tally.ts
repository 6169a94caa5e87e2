import { at, countWhile } from "../../runtime/arrays.js";
import { remembered } from "../../runtime/remembered.js";
import { compareValues, type Value } from "../values/value.js";
import type { Accumulator, Code, CodedSketch, Coding } from "./monoid.js";

/** Ascending codes, and the net count of each, which is never zero. */
type Leaf = readonly [codes: readonly Code[], counts: readonly number[]];

interface Branch {
  /** How many codes below it are present, which is to have a positive count. */
  readonly size: number;
  /** The sum of those counts. */
  readonly total: number;
  /** Ascending. None is empty. */
  readonly children: readonly Tally[];
}

/**
 * A net count per code, as an immutable B-tree in plain JSON. A sum of two shares all of the larger one's nodes but
 * those on the way to the smaller one's codes, and a result follows one path. So both cost about log n.
 */
export type Tally = Leaf | Branch;

const NODE_SIZE = 32;
const EMPTY: Leaf = [[], []];

/** A measure that keeps a count per value, or per code of a value. It can therefore take any value back. */
export function tallied(result: (tally: Tally) => Value | null, coding?: Coding): CodedSketch<Tally> {
  return {
    kind: "tally",
    coding,
    empty: EMPTY,
    of: (value, by) => [[by === undefined ? (coding?.encode(value) ?? value) : [by, value]], [1]],
    ofCode: (code, count) => (count === 0 ? EMPTY : [[code], [count]]),
    combine,
    inverse(tally) {
      const [codes, counts] = flatten(tally);
      return treeOf(leavesOf([codes, counts.map((count) => -count)]));
    },
    accumulator,
    result: remembered(result),
  };
}

/** How many codes are present. */
export function sizeOf(tally: Tally): number {
  return isLeaf(tally) ? tally[1].reduce((size, count) => size + Number(count > 0), 0) : tally.size;
}

/** How many values are present, with their repeats. */
export function countOf(tally: Tally): number {
  return isLeaf(tally) ? tally[1].reduce((total, count) => total + Math.max(count, 0), 0) : tally.total;
}

/** The code of the present value that has this rank, from 1 for the least. Undefined beyond the greatest. */
export function codeAt(tally: Tally, rank: number): Code | undefined {
  let rest = rank;
  if (isLeaf(tally)) {
    const [codes, counts] = tally;
    return codes.find((_, index) => (rest -= Math.max(at(counts, index), 0)) <= 0);
  }
  for (const child of tally.children) {
    const count = countOf(child);
    if (count > 0 && rest <= count) return codeAt(child, rest);
    rest -= count;
  }
  return undefined;
}

/** How many values are greater than the code, with their repeats. */
export function countAbove(tally: Tally, code: Code): number {
  if (isLeaf(tally))
    return countOf([[], tally[1].slice(countWhile(tally[0], (each) => compareCodes(each, code) <= 0))]);
  const above = countWhile(tally.children, (child) => compareCodes(firstOf(child), code) <= 0);
  const divided = tally.children[above - 1];
  return tally.children
    .slice(above)
    .reduce((sum, child) => sum + countOf(child), divided ? countAbove(divided, code) : 0);
}

export function leastOf(tally: Tally): Code | undefined {
  return codeAt(tally, 1);
}

export function greatestOf(tally: Tally): Code | undefined {
  return codeAt(tally, Math.max(countOf(tally), 1));
}

/** Summarises the present codes. A branch's summary is remembered, so a tally costs only what is new in it. */
export function summarising<Summary>(
  ofCodes: (ascending: readonly Code[]) => Summary,
  join: (ascending: readonly Summary[]) => Summary,
): (tally: Tally) => Summary {
  const ofBranch = remembered(({ children }: Branch): Summary => join(children.map(summaryOf)));
  const summaryOf = (tally: Tally): Summary =>
    isLeaf(tally) ? ofCodes(tally[0].filter((_, index) => at(tally[1], index) > 0)) : ofBranch(tally);
  return summaryOf;
}

export function compareCodes(a: Code, b: Code): number {
  if (typeof a !== "object" || typeof b !== "object") return compareValues(a as Value, b as Value);
  return compareValues(a[0], b[0]) || compareValues(a[1], b[1]);
}

function combine(a: Tally, b: Tally): Tally {
  return breadthOf(a) >= breadthOf(b) ? treeOf(withAdded(a, flatten(b))) : treeOf(withAdded(b, flatten(a)));
}

/** Greater for a taller tree, and among trees of one height for a fuller root. */
function breadthOf(tally: Tally): number {
  return isLeaf(tally) ? tally[0].length : NODE_SIZE * heightOf(tally) + tally.children.length;
}

function heightOf(tally: Tally): number {
  return isLeaf(tally) ? 0 : 1 + heightOf(at(tally.children, 0));
}

/** The nodes that take this one's place: none if all has cancelled, and several if it has outgrown one. */
function withAdded(node: Tally, added: Leaf): Tally[] {
  const [codes, counts] = added;
  if (codes.length === 0) return [node];
  if (isLeaf(node)) return leavesOf(zip(node, added));
  const children: Tally[] = [];
  let start = 0;
  for (const [index, child] of node.children.entries()) {
    const next = node.children[index + 1];
    const end = next && start < codes.length ? countBelow(codes, firstOf(next)) : codes.length;
    if (end === start) children.push(child);
    else for (const each of withAdded(child, [codes.slice(start, end), counts.slice(start, end)])) children.push(each);
    start = end;
  }
  return branchesOf(children);
}

function countBelow(codes: readonly Code[], bound: Code): number {
  return countWhile(codes, (code) => compareCodes(code, bound) < 0);
}

function zip([leftCodes, leftCounts]: Leaf, [rightCodes, rightCounts]: Leaf): Leaf {
  const codes: Code[] = [];
  const counts: number[] = [];
  for (let left = 0, right = 0; left < leftCodes.length || right < rightCodes.length;) {
    const a = leftCodes[left];
    const b = rightCodes[right];
    const order = a === undefined ? 1 : b === undefined ? -1 : compareCodes(a, b);
    const code = order <= 0 ? at(leftCodes, left) : at(rightCodes, right);
    const count = (order <= 0 ? at(leftCounts, left++) : 0) + (order >= 0 ? at(rightCounts, right++) : 0);
    if (count === 0) continue;
    codes.push(code);
    counts.push(count);
  }
  return [codes, counts];
}

function accumulator(): Accumulator<Tally> {
  const entries = new Map<Value, { readonly code: Code; count: number }>();
  return {
    add(tally) {
      const [codes, counts] = flatten(tally);
      codes.forEach((code, index) => {
        const identity = typeof code === "object" ? JSON.stringify(code) : code;
        const entry = entries.get(identity) ?? { code, count: 0 };
        entry.count += at(counts, index);
        if (entry.count === 0) entries.delete(identity);
        else entries.set(identity, entry);
      });
    },
    total() {
      const sorted = [...entries.values()].sort((a, b) => compareCodes(a.code, b.code));
      return treeOf(leavesOf([sorted.map(({ code }) => code), sorted.map(({ count }) => count)]));
    },
  };
}

function isLeaf(tally: Tally): tally is Leaf {
  return Array.isArray(tally);
}

function firstOf(tally: Tally): Code {
  return isLeaf(tally) ? at(tally[0], 0) : firstOf(at(tally.children, 0));
}

/** All of its codes as one leaf, however long. */
export function flatten(tally: Tally): Leaf {
  if (isLeaf(tally)) return tally;
  const leaves = tally.children.map(flatten);
  return [leaves.flatMap(([codes]) => codes), leaves.flatMap(([, counts]) => counts)];
}

function treeOf(nodes: readonly Tally[]): Tally {
  if (nodes.length > 1) return treeOf(branchesOf(nodes));
  const [root = EMPTY] = nodes;
  return isLeaf(root) || root.children.length > 1 ? root : treeOf(root.children);
}

function leavesOf([codes, counts]: Leaf): Leaf[] {
  return divide(codes.length, (start, end) => [codes.slice(start, end), counts.slice(start, end)]);
}

function branchesOf(nodes: readonly Tally[]): Branch[] {
  return divide(nodes.length, (start, end) => {
    const children = nodes.slice(start, end);
    const sumOf = (measure: (child: Tally) => number) => children.reduce((sum, child) => sum + measure(child), 0);
    return { size: sumOf(sizeOf), total: sumOf(countOf), children };
  });
}

/** As few nodes as hold this many items, equally full. */
function divide<Node>(items: number, nodeOf: (start: number, end: number) => Node): Node[] {
  const length = Math.ceil(items / NODE_SIZE);
  const edge = (node: number): number => Math.floor((node * items) / length);
  const nodes: Node[] = [];
  for (let node = 0; node < length; node++) nodes.push(nodeOf(edge(node), edge(node + 1)));
  return nodes;
}
