import { remembered } from "../../runtime/remembered.js";
import type { Model, Step, View } from "./model.js";

export function isDerived(view: View): view is View & { readonly step: Step } {
  return view.step !== undefined;
}

export function inputsOf({ step }: View): View[] {
  if (!step) return [];
  return step.kind === "join" ? [step.source, step.target] : [step.source];
}

/** The view and all that it is made from, each after its own inputs. */
export const lineageOf: (view: View) => View[] = remembered((view) => [
  ...new Set([...inputsOf(view).flatMap(lineageOf), view]),
]);

/** The stored streams whose events the view depends on. */
export const streamsBehind = remembered((view: View) => [...new Set(lineageOf(view).map(({ stream }) => stream))]);

/** The views that count what is set aside among the rows that this one is made from. */
export const setAsideBehind = remembered((view: View) => [
  ...new Set(lineageOf(view).flatMap(({ step }) => (step?.kind === "rows" ? (step.setAside ?? []) : []))),
]);

/** All that a generation stores, each after its inputs. */
export function storedViewsOf({ streams, derived }: Pick<Model, "streams" | "derived">): View[] {
  return [...streams.flatMap(({ views }) => views), ...derived];
}

/** What a message calls the view. Users know only those of their config. */
export function titleOf({ name, neededBy }: View): string {
  return neededBy ?? name;
}
