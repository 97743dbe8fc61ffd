import type { Random } from '../../../core/api/index.js';
import { randomInt } from 'node:crypto';

/** A node id or an info-hash, as a Latin-1 string, which is small and can be a Map's key. */
export type Id = string;

export const ID_BYTES = 20;
const ID_BITS = ID_BYTES * 8;

export const idBytes = (id: Id): Buffer => Buffer.from(id, 'latin1');

export const readId = (bytes: Buffer | undefined): Id | undefined =>
  bytes?.length === ID_BYTES ? bytes.toString('latin1') : undefined;

/** Random numbers for node ids and transaction ids, which other nodes must not guess. */
export const secureRandom: Random = () => randomInt(2 ** 32) / 2 ** 32;

export const randomId = (random: Random): Id =>
  String.fromCharCode(...Array.from({ length: ID_BYTES }, () => Math.floor(random() * 256)));

/** How many leading bits two ids have in common. */
export function sharedBits(a: Id, b: Id): number {
  for (let at = 0; at < ID_BYTES; at++) {
    const difference = a.charCodeAt(at) ^ b.charCodeAt(at);
    if (difference !== 0) return at * 8 + Math.clz32(difference) - 24;
  }
  return ID_BITS;
}

/** Negative if `a` is nearer to the target than `b`, by XOR. */
export function compareDistance(target: Id, a: Id, b: Id): number {
  for (let at = 0; at < ID_BYTES; at++) {
    const byte = target.charCodeAt(at);
    const order = (a.charCodeAt(at) ^ byte) - (b.charCodeAt(at) ^ byte);
    if (order !== 0) return order;
  }
  return 0;
}

/** A random id that has exactly `bits` leading bits in common with `id`. */
export function randomIdSharing(id: Id, bits: number, random: Random): Id {
  const [at, flipped] = [bits >> 3, 0x80 >> (bits & 7)];
  const byte = id.charCodeAt(at) ^ flipped ^ Math.floor(random() * flipped);
  return id.slice(0, at) + String.fromCharCode(byte) + randomId(random).slice(at + 1);
}
