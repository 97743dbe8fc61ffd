import { pieceHash, type Metainfo } from './metainfo.js';
import { PieceHasher, type PieceDigest } from './piece-hasher.js';
import { hybridMismatch } from './piece-layers.js';

export type PieceHashes = Pick<Metainfo, 'format' | 'geometry' | 'pieceHashes' | 'layers'>;

/**
 * Whether a piece with this digest is correct. Undefined for a v2 piece whose layer is missing: ask
 * again once the file's other pieces are hashed, since the layer is computed from them. Throws if a
 * hybrid's two hashes disagree, since no data could then satisfy both.
 */
export function judgePiece(
  hashes: PieceHashes,
  piece: number,
  digest: PieceDigest,
): boolean | undefined {
  const { layers } = hashes;
  const { sha1, root } = digest;
  const v1 = sha1 && pieceHash(hashes, piece).equals(sha1);
  if (!layers || !root) return v1;
  const v2 = layers.matches(piece, root);
  if (v2 === undefined && v1 !== false) layers.addPending(piece, root);
  if (v1 !== undefined && v2 !== undefined && v1 !== v2) throw hybridMismatch(piece);
  return v1 ?? v2;
}

/** Whether these are the `geometry.sizeOf(piece)` bytes of a piece, in a torrent of any format. */
export function verifyPiece(metainfo: Metainfo, piece: number, bytes: Uint8Array): boolean {
  const hasher = new PieceHasher(metainfo.format).update(bytes);
  const digest = hasher.pad(metainfo.geometry.paddingAfter(piece)).digest();
  return judgePiece(metainfo, piece, digest) === true;
}
