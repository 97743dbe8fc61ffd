import type { Geometry } from '../metainfo/geometry.js';
import { SKIPPED } from '../swarm/piece-map.js';

/** The pieces within this distance ahead of a reader are downloaded first. */
const LOOKAHEAD_BYTES = 8 * 1024 * 1024;
const MAX_LOOKAHEAD_PIECES = 128;

/** The range that a reader has still to read, as offsets in the whole torrent. */
export interface FileRead {
  offset: number;
  readonly end: number;
}

/** The reads in progress on a torrent's files, and the pieces that they need. */
export class FileReaders {
  private readonly all = new Set<FileRead>();
  private waiting: (() => void)[] = [];

  get count(): number {
    return this.all.size;
  }

  add(read: FileRead): void {
    this.all.add(read);
  }

  remove(read: FileRead): void {
    this.all.delete(read);
  }

  /** Resolves when the next piece arrives or the torrent's state changes. */
  nextChange(): Promise<void> {
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  notify(): void {
    for (const wake of this.waiting.splice(0)) wake();
  }

  /** Every reader's next piece comes before any reader's later ones. */
  urgentPieces(geometry: Geometry): number[] {
    const ahead = Math.min(
      MAX_LOOKAHEAD_PIECES,
      1 + Math.ceil(LOOKAHEAD_BYTES / geometry.pieceBytes),
    );
    const spans = [...this.all].map(({ offset, end }) =>
      geometry.piecesOf({ offset, length: end - offset }),
    );
    const pieces = new Set<number>();
    for (let step = 0; step < ahead; step++) {
      for (const { first, end } of spans) if (first + step < end) pieces.add(first + step);
    }
    return [...pieces];
  }

  /** Returns the priorities, with skipped pieces made wanted while someone is reading them. */
  widen(priorities: Int8Array, geometry: Geometry): Int8Array {
    let widened = priorities;
    for (const { offset, end } of this.all) {
      const span = geometry.piecesOf({ offset, length: end - offset });
      for (let piece = span.first; piece < span.end; piece++) {
        if (widened[piece] !== SKIPPED) continue;
        if (widened === priorities) widened = priorities.slice();
        widened[piece] = 0;
      }
    }
    return widened;
  }
}
