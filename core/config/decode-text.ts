import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';

/** iconv-lite's tables are large and nearly all text is UTF-8, so it is loaded on first use. */
const iconv = (): typeof Iconv => createRequire(import.meta.url)('iconv-lite') as typeof Iconv;

/**
 * Decodes UTF-8 or, if the bytes are not valid UTF-8, the given code page. Without a usable code
 * page it decodes Windows-1252, which maps different bytes to different characters.
 */
export function decodeLegacyText(bytes: Buffer, codePage = ''): string {
  if (isUtf8(bytes)) return bytes.toString('utf8');
  const isUsable = !/^utf-?8$/i.test(codePage) && iconv().encodingExists(codePage);
  return iconv().decode(bytes, isUsable ? codePage : 'windows-1252');
}

/** Config text is mostly ASCII, so in UTF-16 every other byte is zero. */
function utf16Order(bytes: Buffer): 'le' | 'be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'be';
  const zeros = (parity: number): number =>
    bytes.reduce((sum, byte, at) => sum + Number(byte === 0 && at % 2 === parity), 0);
  if (!bytes.includes(0)) return undefined;
  if (zeros(1) > bytes.length / 4) return 'le';
  return zeros(0) > bytes.length / 4 ? 'be' : undefined;
}

/**
 * Decodes a text file saved as UTF-8 or UTF-16, with or without a byte-order mark, or as
 * Windows-1252.
 */
export function decodeText(bytes: Buffer): string {
  const order = utf16Order(bytes);
  const units = Buffer.from(bytes.subarray(0, order ? bytes.length & ~1 : 0));
  if (order === 'be') units.swap16();
  const text = order ? units.toString('utf16le') : decodeLegacyText(bytes);
  // Editors may leave a byte-order mark at the start, even doubled or wrongly encoded, and Ctrl-Z
  // at the end.
  return text.replace(/^(\ufeff|ï»¿)+/, '').replace(/\cZ$/, '');
}
