// `npm run cosmos:local -- --port N`: a stand-in for Cosmos DB on loopback, in memory, that takes any key.
import { parseArgs } from "node:util";
import { startGateway } from "./gateway.js";

const { values } = parseArgs({
  options: { port: { type: "string", default: "8081" }, ranges: { type: "string", default: "3" } },
});
const gateway = await startGateway({ port: Number(values.port), ranges: Number(values.ranges) });
console.log(`export COSMOS_ENDPOINT=${gateway.endpoint} COSMOS_KEY=${gateway.key}`);
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit());
