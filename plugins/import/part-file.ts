// Reads libtorrent's part file, which holds the bytes that skipped files share with wanted pieces.
// It starts with the piece count and the piece length, then a slot number for each piece. The slots
// begin at the next multiple of 1 KiB.
import { open, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { ifMissing } from '../../core/api/index.js';
import type { Geometry, StorageProvider } from '../snark/api/index.js';
import type { ForeignData } from './foreign.js';
import type { Located } from './locate.js';
import { withPaths } from './trust.js';

const NO_SLOT = 0xffffffff;

async function readAt(handle: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await handle.read(Buffer.alloc(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}

/**
 * Resolves to a function that gives a piece's position in the part file, or undefined if it is not
 * there.
 */
async function readSlots(handle: FileHandle, { pieceCount, pieceBytes }: Geometry) {
  const tableBytes = 8 + 4 * pieceCount;
  const table = await readAt(handle, 0, tableBytes);
  const fits = table.length === tableBytes && table.readUInt32BE(4) === pieceBytes;
  return (piece: number): number | undefined => {
    const slot = fits ? table.readUInt32BE(8 + 4 * piece) : NO_SLOT;
    return slot === NO_SLOT ? undefined : Math.ceil(tableBytes / 1024) * 1024 + slot * pieceBytes;
  };
}

/** Copies the part file's bytes into Boojum's storage. They are hashed before they are trusted. */
export async function copyPartFile(
  data: ForeignData,
  { found, folder, location, paths }: Located,
  provider: StorageProvider,
): Promise<void> {
  const { metainfo, pieces, partFile } = data;
  const { geometry } = metainfo;
  const skipped = new Set(
    data.files.flatMap(({ priority }, index) => (priority === 'skip' ? index : [])),
  );
  if (partFile === undefined || skipped.size === 0) return;
  const handle = await open(join(folder, partFile), 'r').catch(ifMissing);
  if (!handle) return;
  try {
    const positionOf = await readSlots(handle, geometry);
    const request = {
      metainfo: withPaths(metainfo, paths),
      dir: location,
      notice: () => undefined,
    };
    const storage = await provider.open(request);
    try {
      await storage.prepare(pieces, { skipped });
      for (const [index, file] of metainfo.files.entries()) {
        if (!skipped.has(index) || found[index]) continue;
        const { first, end } = geometry.piecesOf(file);
        for (let piece = first; piece < end; piece++) {
          const position = pieces.has(piece) ? positionOf(piece) : undefined;
          if (position === undefined) continue;
          const start = Math.max(file.offset, geometry.offsetOf(piece));
          const stop = Math.min(file.offset + file.length, geometry.offsetOf(piece + 1));
          const within = start - geometry.offsetOf(piece);
          await storage.write(start, [await readAt(handle, position + within, stop - start)]);
        }
      }
      await storage.flush();
    } finally {
      await storage.close();
    }
  } finally {
    await handle.close();
  }
}
