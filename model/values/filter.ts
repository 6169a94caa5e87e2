import type { Condition } from "./condition.js";

/** A condition, and whatever says which value it is about. */
export interface Test {
  readonly condition: Condition;
}

/** Clauses, all of which must hold. The logic has two values: `not` keeps exactly what its filter drops, nulls too. */
export type Filter<T extends Test> = readonly Clause<T>[];

export type Clause<T extends Test> = T | { readonly or: readonly Filter<T>[] } | { readonly not: Filter<T> };

/** What each part of a filter becomes. `all` of nothing holds, and `any` of nothing does not. */
export interface Translation<T extends Test, Out> {
  test(test: T): Out;
  all(parts: Out[]): Out;
  any(parts: Out[]): Out;
  not(part: Out): Out;
}

export function translate<T extends Test, Out>(filter: Filter<T>, into: Translation<T, Out>): Out {
  return into.all(
    filter.map((clause) => {
      if (isTest(clause)) return into.test(clause);
      if ("or" in clause) return into.any(clause.or.map((branch) => translate(branch, into)));
      return into.not(translate(clause.not, into));
    }),
  );
}

export function predicateOf<T extends Test, Subject>(
  filter: Filter<T>,
  test: (test: T) => (subject: Subject) => boolean,
): (subject: Subject) => boolean {
  return translate(filter, {
    test,
    all: (parts) => (parts.length === 1 && parts[0] ? parts[0] : (subject) => parts.every((passes) => passes(subject))),
    any: (parts) => (subject) => parts.some((passes) => passes(subject)),
    not: (passes) => (subject) => !passes(subject),
  });
}

/** The same tree with other leaves. */
export function mapTests<T extends Test, Out>(filter: Filter<T>, change: (test: T) => Out): Tree<Out> {
  return filter.map((clause) => {
    if (isTest(clause)) return change(clause);
    if ("or" in clause) return { or: clause.or.map((branch) => mapTests(branch, change)) };
    return { not: mapTests(clause.not, change) };
  });
}

type Tree<Leaf> = readonly (Leaf | { readonly or: readonly Tree<Leaf>[] } | { readonly not: Tree<Leaf> })[];

/** Every test, however deep. */
export function testsIn<T extends Test>(filter: Filter<T>): T[] {
  const joined = (parts: T[][]): T[] => parts.flat();
  return translate<T, T[]>(filter, { test: (test) => [test], all: joined, any: joined, not: (tests) => tests });
}

/** The tests outside any `or` and `not`. Whatever passes the filter passes each, so they may narrow a search. */
export function requiredTests<T extends Test>(filter: Filter<T>): T[] {
  return filter.filter(isTest);
}

function isTest<T extends Test>(clause: Clause<T>): clause is T {
  return "condition" in clause;
}
