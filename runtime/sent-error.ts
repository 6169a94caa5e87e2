import { BrackishError, codeOf, type ErrorCode, reasonOf } from "./errors.js";

/** An error that passes between threads by itself loses its class and its code. */
export interface SentError {
  readonly isOwn: boolean;
  readonly message: string;
  readonly stack: string | undefined;
  readonly code: string | undefined;
  readonly cause: SentError | undefined;
}

export function received({ isOwn, message, stack, code, cause }: SentError): Error {
  const options = cause && { cause: received(cause) };
  const error = isOwn ? new BrackishError(code as ErrorCode, message, options) : new Error(message, options);
  return Object.assign(error, { stack }, code !== undefined && { code });
}

export function sent(error: unknown, causes = 5): SentError {
  const { stack, cause }: Partial<Error> = error instanceof Error ? error : {};
  const code = codeOf(error);
  return {
    isOwn: error instanceof BrackishError,
    message: reasonOf(error),
    stack,
    code: typeof code === "string" ? code : undefined,
    cause: cause === undefined || causes === 0 ? undefined : sent(cause, causes - 1),
  };
}
