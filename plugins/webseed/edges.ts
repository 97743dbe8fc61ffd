import type { ByteRange } from 'boojum/api';
import { endOf } from './layout.js';

/** One block. A block that spans two files needs at most this much of either. */
const EDGE_BYTES = 16 * 1024;
const MAX_EDGES = 256;

/**
 * Keeps the first and last bytes of files that a server sent whole. A block that spans two files
 * must be delivered in one go, so without this cache a server that ignores Range would have to send
 * both files again for that block.
 */
export class FileEdgeCache {
  private readonly kept: (ByteRange & { bytes: Buffer })[] = [];

  /** Returns a function to call with each chunk of the file. Its last chunk stores the edges. */
  watch(file: ByteRange): (offset: number, chunk: Buffer) => void {
    const length = Math.min(EDGE_BYTES, file.length);
    const edges = [file.offset, endOf(file) - length].map((offset) => ({
      offset,
      length,
      bytes: Buffer.alloc(length),
    }));
    return (offset, chunk) => {
      for (const edge of edges) {
        const shift = offset - edge.offset;
        if (shift >= length || -shift >= chunk.length) continue;
        chunk.copy(edge.bytes, Math.max(0, shift), Math.max(0, -shift));
      }
      if (offset + chunk.length < endOf(file)) return;
      this.kept.push(...edges);
      this.kept.splice(0, this.kept.length - MAX_EDGES);
    };
  }

  find({ offset, length }: ByteRange): Buffer | undefined {
    const edge = this.kept.find((each) => each.offset <= offset && offset + length <= endOf(each));
    return edge?.bytes.subarray(offset - edge.offset, offset - edge.offset + length);
  }
}
