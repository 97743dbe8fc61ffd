import type { ProgressOptions } from '../snark/api/index.js';
import type { DiskFile } from './disk-file.js';

const CHUNK_BYTES = 4 * 1024 * 1024;

/** Node cannot ask a filesystem to reserve space, so each file is filled with zeros to its length. */
export async function preallocate(
  files: readonly { file: DiskFile; size: number }[],
  write: (file: DiskFile, position: number, zeros: Buffer) => Promise<void>,
  { signal, onProgress }: ProgressOptions,
): Promise<void> {
  const total = files.reduce((sum, { file, size }) => sum + Math.max(0, file.length - size), 0);
  const zeros = Buffer.alloc(Math.min(total, CHUNK_BYTES));
  let done = 0;
  for (const { file, size } of files) {
    for (let at = size; at < file.length; at += zeros.length) {
      signal?.throwIfAborted();
      const chunk = zeros.subarray(0, file.length - at);
      await write(file, at, chunk);
      onProgress?.((done += chunk.length) / total);
    }
  }
}
