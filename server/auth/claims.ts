import type { JWTPayload } from "jose";
import { isObject } from "../../model/values/path.js";
import { SCOPES, type Scope } from "../../resolvers/caller.js";
import { show } from "../../runtime/errors.js";
import { badCredential } from "./jwt.js";

/** Where providers write what a client has asked for. */
const USUAL_SCOPE_CLAIMS = ["scope", "scp"];

/** Stands for a claim whose path runs into something that has no parts, such as JSON in a string. */
const UNREADABLE = Symbol("unreadable");

/** The rights in the named claim, or else in the usual ones. Each is a list, or has spaces between. */
export function scopesIn(payload: JWTPayload, claim: string | undefined): Scope[] {
  const named = (claim === undefined ? USUAL_SCOPE_CLAIMS : [claim])
    .flatMap((each) => valuesAt(payload, each).flat())
    .flatMap((each) => (typeof each === "string" ? each.split(" ") : []));
  return SCOPES.filter((each) => named.includes(each));
}

/**
 * The tenant that a claim names. Undefined only if the token has no such claim in any shape: one that names no single
 * tenant is refused, since its token would otherwise read all that is closed to tenants.
 */
export function tenantIn(payload: JWTPayload, claim: string): string | undefined {
  const found = valuesAt(payload, claim);
  // Entra ID lists here the claims that were too long for the token.
  if (found.length === 0 && valuesAt(payload._claim_names, claim).length === 0) return undefined;
  const [value, ...others] = found.flatMap((each) => (claim === "organization" ? aliasesIn(each) : each));
  if (others.length === 0) {
    if (typeof value === "string" && value !== "" && value.isWellFormed()) return value;
    if (Number.isSafeInteger(value)) return String(value);
  }
  throw badCredential(`its claim ${show(claim)} must be one string or integer, or a list of just one`);
}

/** Where its mapper adds ids or attributes, Keycloak writes organizations as an object, each under its alias. */
function aliasesIn(value: unknown): unknown {
  return isObject(value) && Object.values(value).every(isObject) ? Object.keys(value) : value;
}

/**
 * What lies under a name, or if there is no such key, at the end of it as a path. A key on the way may have dots of its
 * own, as Auth0's `https://shop.example/metadata` does, and a list on the way stands for each of its elements.
 */
function valuesAt(holder: unknown, path: string): unknown[] {
  if (holder === undefined || holder === null) return [];
  const [step, index] = /^\[(\d*)\]\.?/.exec(path) ?? [];
  if (step !== undefined && !(isObject(holder) && Object.hasOwn(holder, path))) {
    const elements = [holder].flat();
    const chosen = index ? elements.slice(Number(index), Number(index) + 1) : elements;
    const rest = path.slice(step.length);
    return rest === "" ? [chosen] : valuesAt(chosen, rest);
  }
  if (Array.isArray(holder)) return holder.flatMap((element) => valuesAt(element, path));
  if (!isObject(holder)) return [UNREADABLE];
  if (Object.hasOwn(holder, path)) return [holder[path]];
  return Object.keys(holder)
    .filter((key) => path.startsWith(`${key}.`) || path.startsWith(`${key}[`))
    .flatMap((key) => valuesAt(holder[key], path.slice(key.length).replace(/^\./, "")));
}
