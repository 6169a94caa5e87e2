import type { IncomingMessage } from "node:http";
import proxyAddr from "@fastify/proxy-addr";
import { BrackishError, reasonOf } from "../../runtime/errors.js";

/** Azure's gateways write the client's port too, which would make each of its connections a client. */
const WITH_PORT = /^(?:\[(.+)\]|([\d.]+)):\d+$/;

/**
 * Gives the address that a request comes from. `X-Forwarded-For` is read from its end, and only through the proxies
 * that are named, since a client can write what it likes before that.
 */
export function addressReader(trusted: readonly string[] = []): (request: IncomingMessage) => string {
  if (trusted.length === 0) return ({ socket }) => socket.remoteAddress ?? "";
  const isProxy = proxyTest(trusted);
  return (request) => withoutPort(proxyAddr(request, (address, hop) => isProxy(withoutPort(address), hop)));
}

function proxyTest(trusted: readonly string[]): (address: string, hop: number) => boolean {
  try {
    // The library would read a count of hops, as other servers take it, as the address 0.0.0.1.
    const count = trusted.find((each) => /^\d+$/.test(each));
    if (count !== undefined) throw new Error(`${count} is a number`);
    return proxyAddr.compile([...trusted]);
  } catch (error) {
    const fix = "Write an address, a range like 10.0.0.0/8, loopback, linklocal or uniquelocal.";
    throw new BrackishError("BAD_CONFIG", `A trusted proxy cannot be used (${reasonOf(error)}). ${fix}`);
  }
}

/** A socket that has closed has no address. */
function withoutPort(address: string | undefined): string {
  return address?.replace(WITH_PORT, "$1$2") ?? "";
}
