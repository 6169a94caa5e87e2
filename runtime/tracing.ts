/** Spans go to whatever OpenTelemetry SDK the process has registered. They hold names and codes, never users' values. */
import {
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

export async function endWith<Result>(span: Span, work: Promise<Result>): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    const code = codeOf(error);
    markFailed(span, typeof code === "string" ? code : "_OTHER");
    throw error;
  } finally {
    span.end();
  }
}

export function markFailed(span: Span, type: string): void {
  span.setStatus({ code: SpanStatusCode.ERROR }).setAttribute("error.type", type);
}
