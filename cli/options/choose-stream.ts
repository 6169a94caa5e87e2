import { BrackishError, show } from "../../runtime/errors.js";

export function chooseStream(streams: readonly string[], named: string | undefined): string {
  const stream = named ?? (streams.length === 1 ? streams[0] : undefined);
  if (stream !== undefined && streams.includes(stream)) return stream;
  if (streams.length === 0)
    throw new BrackishError("FORBIDDEN", "The token in BRACKISH_API_KEY may write to no stream.");
  const problem = named === undefined ? "The config has several streams" : `There is no stream ${show(named)}`;
  throw new BrackishError("UNKNOWN_STREAM", `${problem}. Choose one with --stream: ${streams.join(", ")}.`);
}
