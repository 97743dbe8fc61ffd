import type { ByteRange } from 'boojum/api';
import { endOf } from './layout.js';

/** A block, which is the most of a file that can be left over at either end. */
const EDGE_BYTES = 16 * 1024;
const MAX_EDGES = 256;

/**
 * The two ends of files that came whole. A block that spans two files is of use only in one piece,
 * and a server that ignores Range would have to send each file again for it.
 */
export class Edges {
  private readonly kept: (ByteRange & { bytes: Buffer })[] = [];

  /** Gives the function to show the file's bytes to. They are kept once it has seen the last. */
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
