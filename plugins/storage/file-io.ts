// One read or write call may transfer fewer bytes than asked. These functions repeat it until done.
import type { FileHandle } from 'node:fs/promises';
import { sliceChunks, totalLength } from './extents.js';

export async function readFully(
  handle: FileHandle,
  into: Uint8Array,
  position: number,
): Promise<void> {
  for (let done = 0; done < into.length;) {
    const { bytesRead } = await handle.read(into, done, into.length - done, position + done);
    if (bytesRead === 0) throw new Error('it is shorter than it should be');
    done += bytesRead;
  }
}

export async function writeFully(
  handle: FileHandle,
  chunks: readonly Uint8Array[],
  position: number,
): Promise<void> {
  const total = totalLength(chunks);
  for (let done = 0; done < total;) {
    const { bytesWritten } = await handle.writev(
      [...sliceChunks(chunks, done, total)],
      position + done,
    );
    if (bytesWritten === 0) throw new Error('the disk takes no more');
    done += bytesWritten;
  }
}
