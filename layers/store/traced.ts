import { trace } from "@opentelemetry/api";
import { type Call, listeningTracer, recordCall, timed } from "../../runtime/tracing.js";
import type { Store } from "./port.js";

/** Takes a call's name, the time at which it began, and its result, which it passes on. */
type Observer = (name: string, startedAt: number, result: Promise<unknown>) => Promise<unknown>;

/**
 * The same store, with a span such as `store master.append` for each call that gives a promise. Only calls within
 * another span count, since a node polls all the time. With no SDK it is the store itself.
 */
export function tracedStore(store: Store): Store {
  if (!listeningTracer()) return store;
  return observed(store, [], (name, startedAt, result) =>
    trace.getActiveSpan()?.isRecording() ? timed(name, startedAt, result, recordCall) : result,
  );
}

/** The same for a thread that has no SDK, and so leaves it to another to make the spans. */
export function reportingStore(store: Store, report: (call: Call) => void): Store {
  return observed(store, [], (name, startedAt, result) => timed(name, startedAt, result, report));
}

/** It knows no method by name. */
function observed<Part extends object>(part: Part, path: readonly string[], observe: Observer): Part {
  const wrapped = (value: unknown, at: readonly string[]): unknown =>
    hasMethods(value) ? observed(value, "master" in value ? [] : at, observe) : value;
  return new Proxy(part, {
    get(_, key) {
      const member: unknown = Reflect.get(part, key);
      const at = typeof key === "string" ? [...path, key] : path;
      if (typeof member !== "function") return wrapped(member, at);
      return (...args: unknown[]) => {
        const startedAt = performance.now();
        const result: unknown = member.apply(part, args);
        return result instanceof Promise ? observe(`store ${at.join(".")}`, startedAt, result) : wrapped(result, at);
      };
    },
  });
}

/** Tells a container or a feed from plain data. */
function hasMethods(value: unknown): value is object {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return false;
  return value.constructor !== Object || Object.values(value).some((member) => typeof member === "function");
}
