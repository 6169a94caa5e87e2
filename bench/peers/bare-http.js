// A floor: answers every request with the bytes that it was started with.
import { createServer } from "node:http";
import { announced } from "./listen.js";

const body = Buffer.from(process.argv[2]);
const headers = { "content-type": "application/json", "content-length": body.length };

announced(createServer((request, reply) => request.resume().on("end", () => reply.writeHead(200, headers).end(body))));
