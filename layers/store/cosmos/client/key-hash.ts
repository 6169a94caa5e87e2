import murmur from "murmurhash3js-revisited";
import { countWhile } from "../../../../runtime/arrays.js";

const STRING_BEGINS = Buffer.of(0x08);
const STRING_ENDS = Buffer.of(0xff);

/** Enough to find a range that has a hundredth of the average width. */
const TRIES_PER_RANGE = 2000;

/**
 * Where a text key lies among the ranges of a container with version 2 hashing, in hexadecimal. The SDK routes by the
 * same hash, and does not export it.
 */
export function keyHashOf(key: string): string {
  const bytes = Buffer.concat([STRING_BEGINS, Buffer.from(key), STRING_ENDS]);
  const hash = Buffer.from(murmur.x64.hash128(bytes), "hex").swap64().reverse();
  hash.writeUInt8(hash.readUInt8(0) & 0x3f);
  return hash.toString("hex").toUpperCase();
}

/** A key in each range, given the upper bounds of the ranges in order. */
export function keysAcross(bounds: readonly string[]): string[] {
  const keys = new Map<number, string>();
  for (let tries = 0; keys.size < bounds.length && tries < TRIES_PER_RANGE * bounds.length; tries++) {
    const key = `!${tries}`;
    const hash = keyHashOf(key);
    keys.set(
      countWhile(bounds, (bound) => bound <= hash),
      key,
    );
  }
  return [...keys.values()];
}
