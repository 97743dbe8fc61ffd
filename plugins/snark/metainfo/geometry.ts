/** BEP 3: most clients close the connection on a larger request. */
export const BLOCK_BYTES = 16 * 1024;

/** How a torrent's bytes, padding included, divide into pieces and blocks. */
export class Geometry {
  readonly pieceCount: number;
  private readonly blocksPerPiece: number;

  constructor(
    readonly totalBytes: number,
    readonly pieceBytes: number,
  ) {
    this.pieceCount = Math.ceil(totalBytes / pieceBytes);
    this.blocksPerPiece = Math.ceil(pieceBytes / BLOCK_BYTES);
  }

  offsetOf(piece: number): number {
    return piece * this.pieceBytes;
  }

  sizeOf(piece: number): number {
    return Math.min(this.pieceBytes, this.totalBytes - this.offsetOf(piece));
  }

  /** The padding that follows a piece's `sizeOf` bytes. Only in v2 is there any. */
  paddingAfter(piece: number): number {
    return Math.min(this.pieceBytes, this.totalBytes - this.offsetOf(piece)) - this.sizeOf(piece);
  }

  pieceAt(offset: number): number {
    return Math.floor(offset / this.pieceBytes);
  }

  /** The pieces that a range of bytes touches, as `first` up to but not including `end`. */
  piecesOf({ offset, length }: { offset: number; length: number }): { first: number; end: number } {
    const first = this.pieceAt(offset);
    return { first, end: length === 0 ? first : this.pieceAt(offset + length - 1) + 1 };
  }

  contains(piece: number, begin: number, length: number): boolean {
    return piece < this.pieceCount && length > 0 && begin + length <= this.sizeOf(piece);
  }

  blocksIn(piece: number): number {
    return Math.ceil(this.sizeOf(piece) / BLOCK_BYTES);
  }

  /** One number for a block of a piece, to keep in sets without allocating. */
  blockId(piece: number, block: number): number {
    return piece * this.blocksPerPiece + block;
  }

  pieceOf(blockId: number): number {
    return Math.floor(blockId / this.blocksPerPiece);
  }

  blockOf(blockId: number): number {
    return blockId % this.blocksPerPiece;
  }

  blockSize(piece: number, block: number): number {
    return Math.min(BLOCK_BYTES, this.sizeOf(piece) - block * BLOCK_BYTES);
  }
}

/** BEP 52: each file starts a piece, and its last piece ends with it. Padding is in no piece. */
export class AlignedGeometry extends Geometry {
  private readonly shortPieces = new Map<number, number>();

  constructor(
    totalBytes: number,
    pieceBytes: number,
    files: readonly { offset: number; length: number }[],
  ) {
    super(totalBytes, pieceBytes);
    for (const { offset, length } of files) {
      const rest = length % pieceBytes;
      if (rest > 0) this.shortPieces.set(this.pieceAt(offset + length), rest);
    }
  }

  override sizeOf(piece: number): number {
    return this.shortPieces.get(piece) ?? this.pieceBytes;
  }

  /** A request may reach into the padding, even after the last file, since other clients do so. */
  override contains(piece: number, begin: number, length: number): boolean {
    return piece < this.pieceCount && length > 0 && begin + length <= this.pieceBytes;
  }
}
