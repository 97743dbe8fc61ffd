// Private keys, in the layout of SAM and of I2P's key files: the destination, an unused encryption
// key, the signing key and, if the signing key is kept offline, a temporary one.
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { dirname } from 'node:path';
import { failure, ifMissing, makeFolder, readFileLimited } from '../../../core/api/index.js';
import { writeFileAtomic } from '../../../core/api/index.js';
import { KEY_AREA_BYTES, readDestination, type Destination } from './destinations.js';

export interface PrivateKey {
  readonly destination: Destination;
  /** The whole key file. */
  readonly bytes: Buffer;
}

const MAX_KEY_FILE_BYTES = 8192;
const KEY_CERTIFICATE = 5;
const ED25519 = 7;
const ED25519_BYTES = 32;
const ELGAMAL_BYTES = 256;
/** The length of a private key, by the number of its type. */
const SIGNING_KEY_BYTES = [20, 32, 48, 66, 512, 768, 1024, 32, 32, 32, 64, 32];
const ENCRYPTION_KEY_BYTES = [ELGAMAL_BYTES, 32, 48, 66, 32];

/** A new Ed25519 key. Making it here tells us our b32 name before any I2P router has answered. */
export function generateKey(): PrivateKey {
  const { x = '', d = '' } = generateKeyPairSync('ed25519').privateKey.export({ format: 'jwk' });
  return parseKey(
    Buffer.concat([
      // Like I2P routers, we fill the unused space with a repeated pattern, which compresses.
      Buffer.alloc(KEY_AREA_BYTES - ED25519_BYTES, randomBytes(32)),
      Buffer.from(x, 'base64url'),
      Buffer.of(KEY_CERTIFICATE, 0, 4, 0, ED25519, 0, 0),
      randomBytes(ELGAMAL_BYTES),
      Buffer.from(d, 'base64url'),
    ]),
  );
}

export function parseKey(bytes: Buffer): PrivateKey {
  const destination = readDestination(bytes);
  if (!destination) throw new Error('it is not an I2P private key file');
  const certificate = destination.bytes.subarray(KEY_AREA_BYTES);
  const isTyped = certificate[0] === KEY_CERTIFICATE && certificate.length >= 7;
  const signingBytes = SIGNING_KEY_BYTES[isTyped ? certificate.readUInt16BE(3) : 0];
  const encryptionBytes = ENCRYPTION_KEY_BYTES[isTyped ? certificate.readUInt16BE(5) : 0];
  if (!signingBytes || !encryptionBytes) throw new Error('its type of key is unknown');
  if (bytes.length < destination.bytes.length + encryptionBytes + signingBytes) {
    throw new Error('it is cut short, or holds only the public part');
  }
  return { destination, bytes };
}

/** Undefined if there is no such file. */
export async function readKeyFile(path: string): Promise<PrivateKey | undefined> {
  try {
    const bytes = await readFileLimited(path, MAX_KEY_FILE_BYTES).catch(ifMissing);
    return bytes && parseKey(bytes);
  } catch (error) {
    throw failure(`cannot use the key in ${path}`, error);
  }
}

/** Reads a key file, or creates one with mode 0600. A damaged file is never replaced. */
export async function keepKey(path: string): Promise<PrivateKey> {
  const kept = await readKeyFile(path);
  if (kept) return kept;
  const key = generateKey();
  await makeFolder(dirname(path), 0o700);
  await writeFileAtomic(path, key.bytes, 0o600);
  return key;
}
