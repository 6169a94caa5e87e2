import { createCipheriv, createDecipheriv, randomBytes, type KeyObject } from "node:crypto";

const CIPHER = "aes-256-gcm";
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** JSON is padded with spaces to a multiple of this, so that its length does not tell how large its numbers are. */
const BLOCK_LENGTH = 256;

/** Hides JSON from whoever holds it. Two ciphertexts of one text differ, so they do not even tell whether it has changed. */
export function encrypt(key: KeyObject, json: string): Buffer {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv(CIPHER, key, nonce);
  const padded = json.padEnd(Math.ceil(json.length / BLOCK_LENGTH) * BLOCK_LENGTH);
  return Buffer.concat([nonce, cipher.update(padded), cipher.final(), cipher.getAuthTag()]);
}

/** Throws unless the bytes were encrypted with this key. */
export function decrypt(key: KeyObject, encrypted: Buffer): Buffer {
  const decipher = createDecipheriv(CIPHER, key, encrypted.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
  decipher.setAuthTag(encrypted.subarray(-TAG_BYTES));
  return Buffer.concat([decipher.update(encrypted.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
}
