// The arithmetic of BEP 52's hash trees. A layer is its hashes end to end, and heights count up
// from the leaves, each of which is the SHA-256 of a block.
import { hash } from 'node:crypto';
import { BLOCK_BYTES } from './geometry.js';

export const SHA256_BYTES = 32;

/** Hashes to a string, which costs half as much as having Node allocate a buffer each time. */
function hashInto(layer: Buffer, index: number, bytes: Uint8Array): void {
  layer.write(hash('sha256', bytes, 'binary'), index * SHA256_BYTES, 'binary');
}

export const countOf = (layer: Buffer): number => layer.length / SHA256_BYTES;

export const hashAt = (layer: Buffer, index: number): Buffer =>
  layer.subarray(index * SHA256_BYTES, (index + 1) * SHA256_BYTES);

/** The height of the smallest tree that has room for this many leaves. */
export const heightFor = (leaves: number): number => 32 - Math.clz32(leaves - 1);

export const blocksFor = (bytes: number): number => Math.ceil(bytes / BLOCK_BYTES);

export const parentOf = (left: Uint8Array, right: Uint8Array): Buffer =>
  hash('sha256', Buffer.concat([left, right]), 'buffer');

const paddingHashes: Buffer[] = [Buffer.alloc(SHA256_BYTES)];

/** The hash of a node beyond the end of the file, whose leaves are all zeros. */
export function paddingHash(height: number): Buffer {
  return (paddingHashes[height] ??= parentOf(paddingHash(height - 1), paddingHash(height - 1)));
}

export function leavesOf(bytes: Uint8Array): Buffer {
  const leaves = Buffer.allocUnsafe(blocksFor(bytes.length) * SHA256_BYTES);
  for (let at = 0; at < bytes.length; at += BLOCK_BYTES) {
    hashInto(leaves, at / BLOCK_BYTES, bytes.subarray(at, at + BLOCK_BYTES));
  }
  return leaves;
}

export function layerAbove(layer: Buffer, height: number): Buffer {
  const pairs = Math.floor(countOf(layer) / 2);
  const above = Buffer.allocUnsafe(Math.ceil(countOf(layer) / 2) * SHA256_BYTES);
  for (let pair = 0; pair < pairs; pair++) {
    hashInto(above, pair, layer.subarray(2 * pair * SHA256_BYTES, 2 * (pair + 1) * SHA256_BYTES));
  }
  if (pairs < countOf(above)) {
    hashAt(above, pairs).set(parentOf(hashAt(layer, 2 * pairs), paddingHash(height)));
  }
  return above;
}

/** Computes the layer at height `to` from this layer, which is at height `from`. */
export function climb(layer: Buffer, from: number, to: number): Buffer {
  let level = layer;
  for (let height = from; height < to; height++) level = layerAbove(level, height);
  return level;
}

export function rootOf(layer: Buffer, height: number): Buffer {
  return climb(layer, height, height + heightFor(countOf(layer)));
}
