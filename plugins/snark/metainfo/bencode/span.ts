import { decode, Raw } from './codec.js';
import { COLON, DICT, END, INTEGER, LIST, Scanner, type BencodeOptions } from './scanner.js';
import { asBuffer, keyOf, type BencodeValue } from './values.js';

/**
 * One validated value, kept as its original bytes. Info-hashes are computed from spans, and a large
 * torrent is decoded through them one part at a time.
 */
export class Span extends Raw {
  private constructor(
    bytes: Buffer,
    private readonly options: BencodeOptions,
  ) {
    super(bytes);
  }

  /** The value at the start of the bytes. Whatever follows it is ignored. */
  static of(input: Uint8Array, options: BencodeOptions = {}): Span {
    const bytes = asBuffer(input);
    return new Span(bytes.subarray(0, new Scanner(bytes, options).skip(0)), options);
  }

  get type(): 'dict' | 'list' | 'integer' | 'string' {
    const first = this.bytes[0];
    if (first === DICT) return 'dict';
    if (first === LIST) return 'list';
    return first === INTEGER ? 'integer' : 'string';
  }

  /** A string's content, without a copy. */
  get content(): Buffer | undefined {
    return this.type === 'string' ? this.bytes.subarray(this.bytes.indexOf(COLON) + 1) : undefined;
  }

  decode(): BencodeValue {
    return decode(this.bytes, this.options);
  }

  /** How many values a list holds. Quicker than going through them. */
  count(): number {
    const scanner = new Scanner(this.bytes, this.options);
    let count = 0;
    if (this.type !== 'list') return count;
    for (let at = 1; this.bytes[at] !== END; at = scanner.skip(at)) count++;
    return count;
  }

  /** A list's values. Any other type has none. */
  *items(): Generator<Span, void> {
    if (this.type === 'list') yield* this.children();
  }

  /** A dictionary's keys and values, in the order written. Any other type has none. */
  *entries(): Generator<[key: Buffer, value: Span], void> {
    if (this.type !== 'dict') return;
    let key: Buffer | undefined;
    for (const child of this.children()) {
      if (key) yield [key, child];
      key = key ? undefined : child.content;
    }
  }

  /** A dictionary's values by key. If a key is repeated, its first value counts. */
  fields(): Map<string, Span> {
    const { maxValues = Infinity } = this.options;
    const fields = new Map<string, Span>();
    let seen = 0;
    for (const [bytes, value] of this.entries()) {
      if (++seen > maxValues) throw new RangeError(`a dictionary has over ${maxValues} keys`);
      const key = keyOf(bytes);
      if (!fields.has(key)) fields.set(key, value);
    }
    return fields;
  }

  private *children(): Generator<Span, void> {
    const scanner = new Scanner(this.bytes, this.options);
    for (let at = 1; this.bytes[at] !== END;) {
      const start = at;
      at = scanner.skip(start);
      yield new Span(this.bytes.subarray(start, at), this.options);
    }
  }
}
