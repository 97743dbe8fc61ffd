import rangeParser from 'range-parser';

/** `end` is the first byte not wanted. */
export interface ByteRange {
  start: number;
  end: number;
}

/**
 * Reads a Range header (RFC 9110, 14.2). Undefined means the whole file: a server may ignore a
 * header that is malformed or asks for several ranges.
 */
export function parseRange(header: string, length: number): ByteRange | 'outside' | undefined {
  // Every well-formed range fits an endless file, so this tells "malformed" from "outside".
  const asked = rangeParser(Infinity, header);
  if (typeof asked === 'number' || asked.length > 1 || !/^bytes$/i.test(asked.type)) return;
  const fitted = rangeParser(length, header);
  const [range] = typeof fitted === 'number' ? [] : fitted;
  if (range) return { start: range.start, end: range.end + 1 };
  // range-parser refuses "the last N bytes" of a shorter file, where the RFC gives the whole file.
  return length > 0 && /=\s*-0*[1-9]/.test(header) ? { start: 0, end: length } : 'outside';
}
