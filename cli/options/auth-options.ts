import type { AuthOptions } from "../../server/auth/authenticator.js";
import type { ListenOptions } from "./options.js";

/** Secrets come from the environment only, since every user of a machine can read a command line. */
export function authOptionsOf(options: ListenOptions): AuthOptions {
  const { jwksUrl, jwtIssuer: issuer, jwtAudience: audience, jwtScopesClaim: scopesClaim } = options;
  const jwt = { secret: process.env.BRACKISH_JWT_SECRET, jwksUrl, issuer, audience, scopesClaim };
  const wantsJwt = Object.values(jwt).some((setting) => setting !== undefined);
  return { apiKey: process.env.BRACKISH_API_KEY, jwt: wantsJwt ? jwt : undefined };
}
