// JSON files with a version and a checksum, so that damage is detected.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { errorCode, failure, writeFileAtomic } from '../../../core/api/index.js';

const VERSION = 1;

export type ChecksummedFile<T> =
  { state: 'valid'; value: T } | { state: 'absent' | 'damaged' | 'newer' };

const checksumOf = (json: string): string => createHash('sha256').update(json).digest('base64url');

export function writeChecksummed(path: string, value: unknown): Promise<void> {
  const json = JSON.stringify(value);
  const text = `{"version":${VERSION},"checksum":"${checksumOf(json)}","value":${json}}\n`;
  return writeFileAtomic(path, text, 0o600);
}

/** This is synchronous, because that reads ten thousand small files several times faster. */
export function readChecksummed<T>(path: string): ChecksummedFile<T> {
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (error) {
    // Running out of descriptors says nothing about the file, and must not cost a recheck.
    if (errorCode(error) === 'EMFILE') throw failure(`cannot read ${path}`, error);
    return { state: errorCode(error) === 'ENOENT' ? 'absent' : 'damaged' };
  }
  try {
    const { version, checksum, value } = JSON.parse(text) as {
      version: number;
      checksum: string;
      value: T;
    };
    if (version > VERSION) return { state: 'newer' };
    return checksum === checksumOf(JSON.stringify(value))
      ? { state: 'valid', value }
      : { state: 'damaged' };
  } catch {
    return { state: 'damaged' };
  }
}
