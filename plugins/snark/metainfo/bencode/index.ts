import { failure, readFileLimited, writeFileAtomic } from '../../../../core/api/index.js';
import { decode, encode, type Encodable } from './codec.js';
import type { BencodeOptions } from './scanner.js';
import type { BencodeValue } from './values.js';

export { decode, decodePrefix, encode, type Encodable, type Raw } from './codec.js';
export { BencodeError, type BencodeOptions } from './scanner.js';
export { Span } from './span.js';
export { asBytes, asDict, asList, asNumber, asText, keyBytes, keyOf } from './values.js';
export type { BencodeDict, BencodeValue } from './values.js';

const MAX_FILE_BYTES = 256 * 1024 * 1024;

export async function decodeFile(path: string, options?: BencodeOptions): Promise<BencodeValue> {
  const bytes = await readFileLimited(path, MAX_FILE_BYTES);
  try {
    if (bytes.length === 0) throw new Error('it is empty');
    return decode(bytes, options);
  } catch (error) {
    throw failure(`${path} is not valid bencode`, error);
  }
}

/** Replaces the file atomically. */
export async function encodeFile(path: string, value: Encodable): Promise<void> {
  await writeFileAtomic(path, encode(value));
}
