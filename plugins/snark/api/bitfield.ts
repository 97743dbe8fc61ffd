/** A set of pieces, laid out as on the wire: piece 0 is the high bit of the first byte. */
export class Bitfield {
  readonly bytes: Uint8Array;
  private ones = 0;

  constructor(readonly size: number) {
    this.bytes = new Uint8Array(Math.ceil(size / 8));
  }

  static full(size: number): Bitfield {
    const field = new Bitfield(size);
    field.bytes.fill(0xff);
    if (size % 8 !== 0) field.bytes[size >> 3] = 0xff00 >> (size % 8);
    field.ones = size;
    return field;
  }

  /** Copies the bytes. Throws if they are too few or too many, or a spare bit is set. */
  static from(bytes: Uint8Array, size: number): Bitfield {
    const field = new Bitfield(size);
    if (bytes.length !== field.bytes.length) {
      throw new RangeError(`a bitfield of ${bytes.length} bytes for ${size} pieces`);
    }
    if (((bytes[size >> 3] ?? 0) & (0xff >> (size % 8))) !== 0) {
      throw new RangeError('a bitfield with spare bits set');
    }
    field.bytes.set(bytes);
    for (const byte of bytes) for (let bits = byte; bits !== 0; bits &= bits - 1) field.ones++;
    return field;
  }

  get count(): number {
    return this.ones;
  }

  get complete(): boolean {
    return this.ones === this.size;
  }

  has(piece: number): boolean {
    return ((this.bytes[piece >> 3] ?? 0) & (0x80 >> (piece & 7))) !== 0;
  }

  /** Counts the set's pieces from `first` up to, but not including, `end`. */
  countIn({ first, end }: { first: number; end: number }): number {
    let count = 0;
    for (let piece = first; piece < end; piece++) count += Number(this.has(piece));
    return count;
  }

  copy(): Bitfield {
    return Bitfield.from(this.bytes, this.size);
  }

  add(piece: number): void {
    if (piece < 0 || piece >= this.size) throw new RangeError(`there is no piece ${piece}`);
    if (!this.has(piece)) this.flip(piece, 1);
  }

  delete(piece: number): void {
    if (this.has(piece)) this.flip(piece, -1);
  }

  forEach(visit: (piece: number) => void): void {
    for (let at = 0; at < this.bytes.length; at++) {
      for (let bits = this.bytes[at] ?? 0; bits !== 0;) {
        const bit = Math.clz32(bits) - 24;
        bits ^= 0x80 >> bit;
        visit(at * 8 + bit);
      }
    }
  }

  private flip(piece: number, change: number): void {
    this.bytes[piece >> 3] = (this.bytes[piece >> 3] ?? 0) ^ (0x80 >> (piece & 7));
    this.ones += change;
  }
}
