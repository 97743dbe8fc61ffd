import { setImmediate as nextTurn } from 'node:timers/promises';
import { Bitfield, verifyPiece } from 'boojum/api';

/** @import { CheckOptions, Metainfo, Storage } from 'boojum/api' */

/**
 * One torrent's bytes, in a buffer for each piece that has been written to.
 * @implements {Storage}
 */
export class MemoryStorage {
  /** `prepare` reserves the torrent's whole size, so that a download never runs out halfway. */
  reservedBytes = 0;
  #metainfo;
  #reserve;
  #forget;
  /** @type {Map<number, Buffer>} */
  #pieces = new Map();
  /** @type {number | undefined} */
  #preparedAt;

  /**
   * @param {Metainfo} metainfo
   * @param {(bytes: number) => void} reserve Throws if there is not that much room.
   * @param {() => void} forget
   */
  constructor(metainfo, reserve, forget) {
    this.#metainfo = metainfo;
    this.#reserve = reserve;
    this.#forget = forget;
  }

  async stat() {
    const modifiedAt = this.#preparedAt;
    return this.#metainfo.files.map(({ length }) =>
      modifiedAt ? { size: length, modifiedAt, ours: true } : null,
    );
  }

  /** @param {CheckOptions} [options] */
  async check({ pieces, signal, onProgress } = {}) {
    const { pieceCount } = this.#metainfo.geometry;
    const have = new Bitfield(pieceCount);
    for (const [piece, bytes] of this.#pieces) {
      if (pieces && !pieces.has(piece)) continue;
      await nextTurn(undefined, { signal });
      if (verifyPiece(this.#metainfo, piece, bytes)) have.add(piece);
      onProgress?.(have.count / pieceCount);
    }
    return have;
  }

  async prepare() {
    const { totalBytes } = this.#metainfo.geometry;
    this.#reserve(totalBytes - this.reservedBytes);
    this.reservedBytes = totalBytes;
    this.#preparedAt ??= Date.now();
  }

  /** @param {number} offset @param {Uint8Array} into */
  async read(offset, into) {
    for (const { piece, begin, part } of this.#split(offset, into)) {
      const bytes = this.#pieces.get(piece);
      if (!bytes) throw new Error(`piece ${piece} is no longer in memory; recheck the torrent`);
      bytes.copy(part, 0, begin);
    }
  }

  /** @param {number} offset @param {readonly Uint8Array[]} chunks */
  async write(offset, chunks) {
    for (const chunk of chunks) {
      for (const { piece, begin, part } of this.#split(offset, chunk)) {
        const bytes =
          this.#pieces.get(piece) ?? Buffer.alloc(this.#metainfo.geometry.sizeOf(piece));
        bytes.set(part, begin);
        this.#pieces.set(piece, bytes);
      }
      offset += chunk.length;
    }
  }

  async flush() {
    return new Map((await this.stat()).flatMap((state, file) => (state ? [[file, state]] : [])));
  }

  async delete() {
    this.#forget();
  }

  // Data in memory has no paths to move, no temporary files and no handles to close.
  async move() {}
  async finish() {}
  async close() {}

  /**
   * Splits `bytes`, which start at `offset` in the torrent, at piece boundaries.
   * @param {number} offset
   * @param {Uint8Array} bytes
   */
  *#split(offset, bytes) {
    const { geometry } = this.#metainfo;
    for (let done = 0; done < bytes.length;) {
      const piece = geometry.pieceAt(offset + done);
      const begin = offset + done - geometry.offsetOf(piece);
      const part = bytes.subarray(done, done + geometry.pieceBytes - begin);
      yield { piece, begin, part };
      done += part.length;
    }
  }
}
