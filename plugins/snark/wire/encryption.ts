// Message stream encryption. A dials B, S is their shared secret, and H the torrent's hash:
//
//   A > B   A's public key, padding
//   B > A   B's public key, padding
//   A > B   hash(req1, S), hash(req2, H) xor hash(req3, S), encrypted: zeros, methods, padding, payload
//   B > A   encrypted: zeros, the method chosen, padding
import { createHash, randomBytes, randomInt } from 'node:crypto';
import type { EncryptionMode } from '../api/transport.js';
import { ProtocolError } from './messages.js';
import type { HandshakeStream } from './handshake-stream.js';
import { Rc4 } from './rc4.js';

const PRIME = BigInt(
  '0xFFFFFFFFFFFFFFFFC90FDAA22168C234C4C6628B80DC1CD129024E088A67CC74020BBEA63B139B22514A08798E3404DD' +
    'EF9519B3CD3A431B302B0A6DF25F14374FE1356D6D51C245E485B576625E7EC6F44C42E9A63A36210000000000090563',
);
const GENERATOR = 2n;
const PUBLIC_KEY_BYTES = 96;
const PRIVATE_KEY_BYTES = 20;
const HASH_BYTES = 20;
const MAX_PADDING_BYTES = 512;
/** Each side sends this many encrypted zeros, by which the other verifies its key. */
const CHECK_BYTES = 8;
const PLAINTEXT = 1;
const RC4 = 2;

const toNumber = (bytes: Buffer): bigint => BigInt(`0x${bytes.toString('hex')}`);
const toKey = (number: bigint): Buffer =>
  Buffer.from(number.toString(16).padStart(2 * PUBLIC_KEY_BYTES, '0'), 'hex');
const xor = (a: Buffer, b: Buffer): Buffer => Buffer.from(a.map((byte, at) => byte ^ (b[at] ?? 0)));

function hash(label: string, ...parts: Buffer[]): Buffer {
  return createHash('sha1').update(label).update(Buffer.concat(parts)).digest();
}

/** Modular exponentiation. node:crypto would spend far longer just on testing the prime. */
function modPow(base: bigint, exponent: bigint): bigint {
  let result = 1n;
  for (const bit of exponent.toString(2)) {
    result = (result * result) % PRIME;
    if (bit === '1') result = (result * base) % PRIME;
  }
  return result;
}

/** What a dialling peer sends instead of the info-hash. Torrents are indexed by it too. */
export function obfuscateHash(infoHash: string): string {
  return hash('req2', Buffer.from(infoHash, 'hex')).toString('latin1');
}

function sendPublicKey({ connection }: HandshakeStream): bigint {
  const privateKey = toNumber(randomBytes(PRIVATE_KEY_BYTES));
  const padding = randomBytes(randomInt(MAX_PADDING_BYTES + 1));
  connection.write(Buffer.concat([toKey(modPow(GENERATOR, privateKey)), padding]));
  return privateKey;
}

async function readPublicKey(stream: HandshakeStream): Promise<bigint> {
  const key = toNumber(await stream.read(PUBLIC_KEY_BYTES));
  // These keys would make the shared secret a number that anybody can predict.
  if (key <= 1n || key >= PRIME - 1n) throw new ProtocolError('its encryption key is not valid');
  return key;
}

function cipher(side: 'keyA' | 'keyB', secret: Buffer, infoHash: string): Rc4 {
  return new Rc4(hash(side, secret, Buffer.from(infoHash, 'hex')));
}

/** The verification zeros and the methods, followed by `lengths` length fields that are zero. */
function methodsMessage(methods: number, lengths: number): Buffer {
  const message = Buffer.alloc(CHECK_BYTES + 4 + 2 * lengths);
  message.writeUInt32BE(methods, CHECK_BYTES);
  return message;
}

async function readMethods(stream: HandshakeStream, incoming: Rc4): Promise<number> {
  const fields = incoming.apply(await stream.read(6));
  const paddingBytes = fields.readUInt16BE(4);
  if (paddingBytes > MAX_PADDING_BYTES) throw new ProtocolError('its padding is too long');
  incoming.apply(await stream.read(paddingBytes));
  return fields.readUInt32BE(0);
}

/** The dialling side's handshake. Afterwards the stream carries the BitTorrent handshake. */
export async function offerEncryption(
  stream: HandshakeStream,
  infoHash: string,
  mode: EncryptionMode,
): Promise<void> {
  const privateKey = sendPublicKey(stream);
  const secret = toKey(modPow(await readPublicKey(stream), privateKey));
  const outgoing = cipher('keyA', secret, infoHash);
  const incoming = cipher('keyB', secret, infoHash);
  const offered = mode === 'allow' ? PLAINTEXT | RC4 : RC4;
  stream.connection.write(
    Buffer.concat([
      hash('req1', secret),
      xor(Buffer.from(obfuscateHash(infoHash), 'latin1'), hash('req3', secret)),
      outgoing.apply(methodsMessage(offered, 2)),
    ]),
  );
  await stream.skipPast(incoming.apply(Buffer.alloc(CHECK_BYTES)), MAX_PADDING_BYTES);
  const chosen = await readMethods(stream, incoming);
  if (chosen === RC4) stream.encrypt({ incoming, outgoing });
  else if (chosen !== (offered & PLAINTEXT) || chosen === 0)
    throw new ProtocolError('it chose an encryption method that was not offered');
}

/** The accepting side's handshake. Resolves to the info-hash, which `findInfoHash` looks up. */
export async function acceptEncryption(
  stream: HandshakeStream,
  mode: EncryptionMode,
  findInfoHash: (obfuscated: string) => string | undefined,
): Promise<string> {
  const theirKey = await readPublicKey(stream);
  const secret = toKey(modPow(theirKey, sendPublicKey(stream)));
  await stream.skipPast(hash('req1', secret), MAX_PADDING_BYTES);
  const obfuscated = xor(await stream.read(HASH_BYTES), hash('req3', secret));
  const infoHash = findInfoHash(obfuscated.toString('latin1'));
  if (infoHash === undefined) throw new Error('it asked for a torrent that is not running');
  const incoming = cipher('keyA', secret, infoHash);
  const outgoing = cipher('keyB', secret, infoHash);
  if (incoming.apply(await stream.read(CHECK_BYTES)).some((byte) => byte !== 0))
    throw new ProtocolError('its encryption handshake is garbled');
  const offered = await readMethods(stream, incoming);
  const payloadBytes = incoming.apply(await stream.read(2)).readUInt16BE(0);
  const payload = incoming.apply(await stream.read(payloadBytes));
  const acceptable =
    mode === 'allow' ? [PLAINTEXT, RC4] : mode === 'prefer' ? [RC4, PLAINTEXT] : [RC4];
  const chosen = acceptable.find((method) => (offered & method) !== 0);
  if (chosen === undefined) throw new Error('it offers no method that net.encryption accepts');
  stream.connection.write(outgoing.apply(methodsMessage(chosen, 1)));
  if (chosen === RC4) stream.encrypt({ incoming, outgoing });
  stream.putBack(payload);
  return infoHash;
}
