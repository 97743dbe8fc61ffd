// The files of a v1 info dictionary (BEP 3), with padding and links (BEP 47).
import { asBytes, asDict, asList, asText } from './bencode/index.js';
import type { BencodeDict, BencodeValue, Span } from './bencode/index.js';
import { METAINFO_LIMITS as LIMITS, overLimit } from './limits.js';

export type TextReader = (bytes: Buffer) => string;

/** BEP 47. */
interface Attributes {
  link: boolean;
  target?: string[];
  executable: boolean;
}

/** A file as the torrent lists it, before its name is made safe. */
export interface ListedFile extends Attributes {
  /** The path below the torrent's folder. Empty in a single-file torrent. */
  parts: string[];
  listed: number;
  length: number;
  offset: number;
}

export interface FileList {
  files: ListedFile[];
  /** The length of all files, padding included. */
  totalBytes: number;
}

/** BitComet's padding predates the `attr` key. */
const OLD_PADDING_PREFIX = '_____padding_file_';

const SHORTEST_ENTRY = 'd6:lengthi0e4:pathlee';

export const tooManyFiles = (): Error => overLimit('it has too many files', LIMITS.files);

/** Counts a marker in the raw bytes, to refuse a huge list without decoding it. */
export function occurrences({ bytes }: Span, marker: string): number {
  const needle = Buffer.from(marker);
  let count = 0;
  for (let at = bytes.indexOf(needle); at >= 0; at = bytes.indexOf(needle, at + 1)) count++;
  return count;
}

/** A quick test on the raw bytes: too many entries, even after allowing for padding files. */
function isSurelyTooLong(list: Span): boolean {
  if (list.bytes.length < LIMITS.files * SHORTEST_ENTRY.length) return false;
  const excess = list.count() - LIMITS.files;
  if (excess <= 0) return false;
  const mostPadding = occurrences(list, '4:attr') + occurrences(list, OLD_PADDING_PREFIX);
  return excess > Math.min(LIMITS.files, mostPadding);
}

export function readLength(value: BencodeValue | undefined, subject: string): number {
  if (typeof value === 'number' && value >= 0) return value;
  if (typeof value === 'bigint' && value > 0) throw new Error(`${subject} is impossibly long`);
  if (value === undefined) throw new Error(`${subject} has no length`);
  throw new Error(
    `the length of ${subject} is ${typeof value === 'object' ? 'not a number' : 'negative'}`,
  );
}

function readPath(value: BencodeValue | undefined, text: TextReader, subject: string): string[] {
  const parts = asList(value);
  if (!parts) throw new Error(`${subject} has no path`);
  if (parts.length > LIMITS.pathDepth) {
    throw overLimit(`${subject} is ${parts.length} folders deep`, LIMITS.pathDepth);
  }
  if (parts.length === 0) return [''];
  return parts.map((part) => {
    const bytes = asBytes(part);
    if (!bytes) throw new Error(`the path of ${subject} holds something that is not text`);
    return text(bytes);
  });
}

/** A link with a malformed target is kept, as one that points nowhere. */
export function readAttributes(entry: BencodeDict, text: TextReader): Attributes {
  const letters = asText(entry.attr) ?? '';
  if (!letters.includes('l')) return { link: false, executable: letters.includes('x') };
  const names = (asList(entry['symlink path']) ?? []).map(asBytes);
  const isValid = names.length <= LIMITS.pathDepth && names.every((name) => name !== undefined);
  return { link: true, executable: false, target: isValid ? names.map((name) => text(name)) : [] };
}

export function readFileList(info: Map<string, Span>, text: TextReader): FileList {
  const list = info.get('files');
  if (!list) {
    const length = readLength(info.get('length')?.decode(), 'its file');
    const executable = info.get('attr')?.content?.includes('x') ?? false;
    return {
      files: [{ parts: [], listed: 0, length, offset: 0, link: false, executable }],
      totalBytes: length,
    };
  }
  if (list.type !== 'list') throw new Error('"files" is not a list');
  if (isSurelyTooLong(list)) throw tooManyFiles();
  const fileList: FileList = { files: [], totalBytes: 0 };
  let number = 0;
  for (const item of list.items()) {
    const subject = `file ${++number}`;
    const entry = asDict(item.decode());
    if (!entry) throw new Error(`${subject} is not a dictionary`);
    const { link, target, executable } = readAttributes(entry, text);
    const length = link ? 0 : readLength(entry.length, subject);
    const offset = fileList.totalBytes;
    fileList.totalBytes += length;
    if (asText(entry.attr)?.includes('p')) continue;
    const parts = readPath(asList(entry['path.utf-8']) ?? entry.path, text, subject);
    if (parts.at(-1)?.startsWith(OLD_PADDING_PREFIX)) continue;
    const file = { parts, listed: number - 1, length, offset, link, target, executable };
    if (fileList.files.push(file) > LIMITS.files) throw tooManyFiles();
  }
  return fileList;
}
