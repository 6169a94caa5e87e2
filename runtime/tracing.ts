/** Spans go to whatever OpenTelemetry SDK the process has registered. They hold names and codes, never users' values. */
import {
  SpanKind,
  SpanStatusCode,
  trace,
  type Attributes,
  type ProxyTracerProvider,
  type Span,
  type Tracer,
} from "@opentelemetry/api";
import { codeOf } from "./errors.js";

/** Undefined while no SDK is registered, so that callers can leave tracing out altogether. */
export function listeningTracer(): Tracer | undefined {
  return (trace.getTracerProvider() as ProxyTracerProvider).getDelegateTracer("brackish");
}

/** Runs the work in a span, which is the parent of those that the work starts. */
export function traced<Result>(name: string, attributes: Attributes, work: () => Promise<Result>): Promise<Result> {
  const tracer = listeningTracer();
  return tracer ? tracer.startActiveSpan(name, { attributes }, (span) => endWith(span, work())) : work();
}

async function endWith<Result>(span: Span, work: Promise<Result>): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    markFailed(span, typeOf(error));
    throw error;
  } finally {
    span.end();
  }
}

export function markFailed(span: Span, type: string): void {
  span.setStatus({ code: SpanStatusCode.ERROR }).setAttribute("error.type", type);
}

/** A call to another service that has ended. Its times are since 1970, so that they mean the same on every thread. */
export interface Call {
  readonly name: string;
  readonly startTime: number;
  readonly endTime: number;
  readonly errorType?: string;
}

/** Passes the result on, and reports the call. `startedAt` is by `performance.now()`. */
export async function timed<Result>(
  name: string,
  startedAt: number,
  result: Promise<Result>,
  report: (call: Call) => void,
): Promise<Result> {
  let errorType: string | undefined;
  try {
    return await result;
  } catch (error) {
    errorType = typeOf(error);
    throw error;
  } finally {
    const endTime = Date.now();
    report({ name, startTime: endTime - (performance.now() - startedAt), endTime, errorType });
  }
}

/** As a child of the active span. */
export function recordCall({ name, startTime, endTime, errorType }: Call): void {
  const span = listeningTracer()?.startSpan(name, { kind: SpanKind.CLIENT, startTime });
  if (span && errorType !== undefined) markFailed(span, errorType);
  span?.end(endTime);
}

function typeOf(error: unknown): string {
  const code = codeOf(error);
  return typeof code === "string" ? code : "_OTHER";
}
