// Validates bytes before the bencode package sees them, since malformed ones can hang or crash it.

export interface BencodeOptions {
  /** How deep lists and dictionaries may nest. Default 100, at most 1,000. */
  maxDepth?: number;
  /** How many values may be decoded at once. Default 10 million. */
  maxValues?: number;
  /** Accept `i03e`, `i-0e` and `03:abc`, which BEP 3 forbids and some programs write. */
  lenient?: boolean;
}

export class BencodeError extends Error {
  override readonly name = 'BencodeError';

  constructor(
    problem: string,
    readonly offset: number,
    /** The input ended early, and was valid up to there. */
    readonly truncated = false,
  ) {
    super(`${problem} at byte ${offset}`);
  }
}

export const DICT = 0x64;
export const END = 0x65;
export const INTEGER = 0x69;
export const LIST = 0x6c;
export const COLON = 0x3a;
const MINUS = 0x2d;
const ZERO = 0x30;

const DEFAULT_DEPTH = 100;
const MAX_DEPTH = 1000;
const MAX_INTEGER_DIGITS = 1000;
/** Any integer this short fits a number exactly. */
const SAFE_DIGITS = 15;
const PROTO = Buffer.from('__proto__');

const isDigit = (byte: number | undefined): boolean =>
  byte !== undefined && byte >= ZERO && byte <= ZERO + 9;

export class Scanner {
  /**
   * If set, collects the start and end of each value that the package would misread: long integers,
   * dictionaries with unusual, repeated or unsorted keys, and their containers.
   */
  irregular: Map<number, number> | undefined;
  private values = 0;
  private readonly maxDepth: number;
  private readonly lenient: boolean;

  constructor(
    private readonly bytes: Buffer,
    options: BencodeOptions,
    private readonly maxValues = Infinity,
  ) {
    this.maxDepth = Math.min(options.maxDepth ?? DEFAULT_DEPTH, MAX_DEPTH);
    this.lenient = options.lenient ?? false;
  }

  /** Checks the value that starts here and returns where it ends. */
  skip(start: number, depth = 0): number {
    if (++this.values > this.maxValues) {
      throw new BencodeError(`more than ${this.maxValues} values`, start);
    }
    const type = this.bytes[start];
    if (isDigit(type)) return this.skipString(start);
    if (type === INTEGER) return this.skipInteger(start);
    if (type !== LIST && type !== DICT) throw this.unexpected(start, 'a value');
    if (depth >= this.maxDepth) {
      throw new BencodeError(`nesting deeper than ${this.maxDepth} levels`, start);
    }
    return this.skipContainer(start, depth + 1, type === DICT);
  }

  private skipString(start: number): number {
    let length = 0;
    let at = start;
    for (let byte = this.bytes[at]; isDigit(byte); byte = this.bytes[++at]) {
      length = length * 10 + (byte ?? 0) - ZERO;
    }
    if (this.bytes[at] !== COLON) throw this.unexpected(at, '":" after a length');
    if (at - start > 1 && this.bytes[start] === ZERO && !this.lenient) {
      throw new BencodeError('a length with a leading zero', start);
    }
    const end = at + 1 + length;
    if (end > this.bytes.length) throw new BencodeError('the data ends in a string', start, true);
    return end;
  }

  private skipInteger(start: number): number {
    const first = this.bytes[start + 1] === MINUS ? start + 2 : start + 1;
    let at = first;
    while (isDigit(this.bytes[at])) at++;
    if (at === first || this.bytes[at] !== END) throw this.unexpected(at, 'a digit');
    if (at - first > MAX_INTEGER_DIGITS) {
      throw new BencodeError(`an integer of more than ${MAX_INTEGER_DIGITS} digits`, start);
    }
    const padded = this.bytes[first] === ZERO && at - start > 2;
    if (padded && !this.lenient) throw new BencodeError('an integer with a leading zero', start);
    if (padded || at - first > SAFE_DIGITS) this.irregular?.set(start, at + 1);
    return at + 1;
  }

  private skipContainer(start: number, depth: number, keyed: boolean): number {
    const { bytes, irregular } = this;
    const irregularBefore = irregular?.size;
    let plainKeys = true;
    let previousStart = -1;
    let previousEnd = -1;
    let at = start + 1;
    while (bytes[at] !== END) {
      if (keyed) {
        if (!isDigit(bytes[at])) throw this.unexpected(at, 'a string as a key');
        const keyEnd = this.skipString(at);
        if (irregular && plainKeys) {
          while (bytes[at++] !== COLON);
          const inOrder =
            previousStart < 0 || this.sortsBefore(previousStart, previousEnd, at, keyEnd);
          plainKeys = inOrder && this.isPlainKey(at, keyEnd);
          previousStart = at;
          previousEnd = keyEnd;
        }
        at = keyEnd;
      }
      at = this.skip(at, depth);
    }
    if (!plainKeys || irregular?.size !== irregularBefore) irregular?.set(start, at + 1);
    return at + 1;
  }

  private sortsBefore(a: number, aEnd: number, b: number, bEnd: number): boolean {
    const { bytes } = this;
    let same = 0;
    while (a + same < aEnd && b + same < bEnd && bytes[a + same] === bytes[b + same]) same++;
    return (
      b + same < bEnd && (a + same === aEnd || (bytes[a + same] ?? 0) < (bytes[b + same] ?? 0))
    );
  }

  private isPlainKey(start: number, end: number): boolean {
    for (let at = start; at < end; at++) if ((this.bytes[at] ?? 0) >= 0x80) return false;
    return end - start !== PROTO.length || PROTO.compare(this.bytes, start, end) !== 0;
  }

  private unexpected(at: number, wanted: string): BencodeError {
    const byte = this.bytes[at];
    if (byte === undefined) return new BencodeError('the data ends early', at, true);
    const found =
      byte > 0x20 && byte < 0x7f ? `"${String.fromCharCode(byte)}"` : `0x${byte.toString(16)}`;
    return new BencodeError(`expected ${wanted} but found ${found}`, at);
  }
}
