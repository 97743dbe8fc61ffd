import { unlessAborted } from '../../../core/api/index.js';
import { RequestError, type ReadOptions } from '../api/session.js';
import type { OpenData } from './open-data.js';
import type { FileRead } from './readers.js';
import type { Runner } from './runner.js';

const CHUNK_BYTES = 256 * 1024;
const MAX_READERS = 64;

async function openForReading(runner: Runner): Promise<void> {
  runner.send({ type: 'wake' });
  if (!runner.running && !runner.fault) await runner.load();
}

/** Waits until the data is open and has the piece at this position. */
async function awaitPiece(
  runner: Runner,
  offset: number,
  signal: AbortSignal | undefined,
): Promise<OpenData> {
  for (let asked = false; ; asked = true) {
    signal?.throwIfAborted();
    const { open } = runner.data;
    if (open?.have.has(open.metainfo.geometry.pieceAt(offset)) && runner.life.state !== 'checking')
      return open;
    if (runner.ended || runner.fault || (open && asked && runner.record.paused)) {
      const why =
        runner.fault?.message ?? `the torrent is ${runner.ended ? 'no longer running' : 'paused'}`;
      throw new RequestError('unavailable', `that part cannot be read: ${why}`);
    }
    const change = runner.readers.nextChange();
    if (!open || !asked) runner.attempt(() => openForReading(runner));
    await (signal ? unlessAborted(change, signal) : change);
  }
}

/** Yields a file's verified bytes. The pieces just ahead of the reader are downloaded first. */
export async function* readFile(
  runner: Runner,
  index: number,
  options: ReadOptions,
): AsyncGenerator<Buffer> {
  const { files, geometry } = await runner.data.metainfo();
  const file = files[index];
  if (!file) throw new RequestError('not-found', `the torrent has no file ${index}`);
  const { start = 0, end = file.length, signal } = options;
  if (![start, end].every(Number.isInteger) || start < 0 || start > end || end > file.length)
    throw new RequestError('invalid', `the file has no bytes from ${start} to ${end}`);
  const { readers, swarm } = runner;
  if (readers.count >= MAX_READERS)
    throw new RequestError('unavailable', `the torrent has ${MAX_READERS} readers already`);
  const reading: FileRead = { offset: file.offset + start, end: file.offset + end };
  readers.add(reading);
  try {
    runner.applyPriorities();
    while (reading.offset < reading.end) {
      const open = await awaitPiece(runner, reading.offset, signal);
      const piece = geometry.pieceAt(reading.offset);
      const stop = Math.min(
        reading.end,
        reading.offset + CHUNK_BYTES,
        geometry.offsetOf(piece + 1),
      );
      const chunk = Buffer.allocUnsafe(stop - reading.offset);
      await open.storage.read(reading.offset, chunk).catch((error: unknown) => {
        runner.diskFailed(error);
        throw error;
      });
      reading.offset = stop;
      if (geometry.pieceAt(stop) !== piece) swarm.setUrgentPieces(readers.urgentPieces(geometry));
      yield chunk;
    }
  } finally {
    readers.remove(reading);
    runner.applyPriorities();
    if (!runner.running) void runner.change();
  }
}
