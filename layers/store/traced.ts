import { SpanKind, trace, type Tracer } from "@opentelemetry/api";
import { endWith, listeningTracer } from "../../runtime/tracing.js";
import type { Store } from "./port.js";

/**
 * The same store, with a span such as `store master.append` for each call that gives a promise. It knows no method by
 * name. Only calls within another span count, since a node polls all the time. With no SDK it is the store itself.
 */
export function tracedStore(store: Store): Store {
  const tracer = listeningTracer();
  return tracer ? tracedPart(tracer, store, []) : store;
}

function tracedPart<Part extends object>(tracer: Tracer, part: Part, path: readonly string[]): Part {
  const wrapped = (value: unknown, at: readonly string[]): unknown =>
    hasMethods(value) ? tracedPart(tracer, value, "master" in value ? [] : at) : value;
  return new Proxy(part, {
    get(_, key) {
      const member: unknown = Reflect.get(part, key);
      const at = typeof key === "string" ? [...path, key] : path;
      if (typeof member !== "function") return wrapped(member, at);
      return (...args: unknown[]) => {
        const startTime = performance.now();
        const result: unknown = member.apply(part, args);
        if (!(result instanceof Promise)) return wrapped(result, at);
        if (!trace.getActiveSpan()?.isRecording()) return result;
        return endWith(tracer.startSpan(`store ${at.join(".")}`, { kind: SpanKind.CLIENT, startTime }), result);
      };
    },
  });
}

/** Tells a container or a feed from plain data. */
function hasMethods(value: unknown): value is object {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return false;
  return value.constructor !== Object || Object.values(value).some((member) => typeof member === "function");
}
