import { createHash } from 'node:crypto';
import { isIPv4 } from 'node:net';

/** BEP 6: the pieces that a choked peer may request. The set is the same for a whole IPv4 /24. */
export function allowedFastSet(
  host: string,
  infoHash: string,
  pieceCount: number,
  size: number,
): number[] {
  if (!isIPv4(host)) return [];
  const pieces = new Set<number>();
  const subnet = Buffer.from([...host.split('.', 3).map(Number), 0]);
  let digest = Buffer.concat([subnet, Buffer.from(infoHash, 'hex')]);
  const wanted = Math.min(size, pieceCount);
  while (pieces.size < wanted) {
    digest = createHash('sha1').update(digest).digest();
    for (let at = 0; at < digest.length && pieces.size < wanted; at += 4) {
      pieces.add(digest.readUInt32BE(at) % pieceCount);
    }
  }
  return [...pieces];
}
