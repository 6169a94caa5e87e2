import murmur from "murmurhash3js-revisited";

const STRING_BEGINS = Buffer.of(0x08);
const STRING_ENDS = Buffer.of(0xff);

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
