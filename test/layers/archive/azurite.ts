import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { createRequire } from "node:module";
import { createInterface } from "node:readline";
import { BlobServiceClient } from "@azure/storage-blob";
import { onTestFinished } from "vitest";
import { scratch } from "../../support/scratch.js";

const MAIN = createRequire(import.meta.url).resolve("azurite/dist/src/blob/main.js");
const ON_LOOPBACK = ["--blobHost", "127.0.0.1", "--blobPort", "0", "--disableTelemetry"];

/** Microsoft's Blob Storage emulator for the running test, with the account `acme` and its container `lake`. */
export async function startAzurite() {
  const key = randomBytes(32).toString("base64");
  const child = spawn(
    process.execPath,
    [MAIN, ...ON_LOOPBACK, "--inMemoryPersistence", "--skipApiVersionCheck", "-s"],
    {
      cwd: scratch(),
      env: { AZURITE_ACCOUNTS: `acme:${key}` },
      stdio: ["ignore", "pipe", "inherit"],
    },
  );
  onTestFinished(() => void child.kill("SIGKILL"));
  const port = await portOf(child);
  const connection = `DefaultEndpointsProtocol=http;AccountName=acme;AccountKey=${key};BlobEndpoint=http://127.0.0.1:${port}/acme`;
  const container = BlobServiceClient.fromConnectionString(connection).getContainerClient("lake");
  await container.create();

  async function names() {
    const found = [];
    for await (const { name } of container.listBlobsFlat()) found.push(name);
    return found;
  }
  return { port, key, container, names, env: { AZURE_STORAGE_CONNECTION_STRING: connection } };
}

async function portOf({ stdout }) {
  for await (const line of createInterface({ input: stdout })) {
    const [, port] = /successfully listens on \S+:(\d+)/.exec(line) ?? [];
    if (port) return Number(port);
  }
  throw new Error("Azurite ended before it listened");
}
