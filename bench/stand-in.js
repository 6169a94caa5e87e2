import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startGateway } from "../test/support/cosmos-gateway/gateway.js";

/** Starts the stand-in for Cosmos DB, and points every later child process at it. The data folder goes at exit. */
export async function startStandIn(options) {
  const gateway = await startGateway(options);
  Object.assign(process.env, {
    COSMOS_ENDPOINT: gateway.endpoint,
    COSMOS_KEY: gateway.key,
    COSMOS_CONNECTION_STRING: "",
  });
  const folder = mkdtempSync(join(tmpdir(), "brackish-bench-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return { gateway, folder };
}
