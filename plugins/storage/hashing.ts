import { mapLimited } from '../../core/api/index.js';
import type { Geometry, Metainfo, PieceDigest } from '../snark/api/index.js';
import { extentsOf, type FileRange } from './extents.js';
import { jobError, type DiskWorkers } from './workers.js';

const JOB_BYTES = 32 * 1024 * 1024;
const JOB_PIECES = 2048;

export interface HashRequest {
  files: readonly (FileRange & { path: string })[];
  format: Metainfo['format'];
  geometry: Geometry;
  includes(piece: number): boolean;
  /** Called for the pieces in any order. The digest is null if some of the piece is missing. */
  onPiece(piece: number, digest: PieceDigest | null): void;
  signal: AbortSignal | undefined;
}

function* runsOf(request: HashRequest): Generator<{ first: number; end: number }> {
  const { pieceCount, pieceBytes } = request.geometry;
  const most = Math.min(JOB_PIECES, Math.ceil(JOB_BYTES / pieceBytes));
  for (let first = 0; first < pieceCount;) {
    let end = first;
    while (end < pieceCount && end - first < most && request.includes(end)) end++;
    if (end > first) yield { first, end };
    first = Math.max(end, first + 1);
  }
}

export async function hashPieces(workers: DiskWorkers, request: HashRequest): Promise<void> {
  const { files, format, geometry, signal } = request;
  await mapLimited(runsOf(request), workers.size, async ({ first, end }) => {
    signal?.throwIfAborted();
    const offset = geometry.offsetOf(first);
    const length = Math.min(geometry.offsetOf(end), geometry.totalBytes) - offset;
    const extents = extentsOf(files, offset, length).map(({ file, ...range }) => ({
      ...range,
      path: file?.path ?? null,
    }));
    const result = await workers.run('hash', { format, pieceBytes: geometry.pieceBytes, extents });
    if (result.failure) throw jobError('read', result.failure);
    result.digests.forEach((digest, index) => request.onPiece(first + index, digest));
  });
}
