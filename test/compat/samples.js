// Small torrents, made by the real command from data that is the same on every run.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startBoojum } from '../support/boojum.js';
import { tempDir, writeTree } from '../support/data.js';

export const PIECE_BYTES = 16_384;

/**
 * The content of each file, by its path. `files` is the length of a single file, or maps paths in
 * alphabetical order to lengths. A file repeats its own path, so it takes little room in git.
 */
export function sampleTree(name, files) {
  const lengths =
    typeof files === 'number'
      ? [[name, files]]
      : Object.entries(files).map(([path, length]) => [`${name}/${path}`, length]);
  return Object.fromEntries(
    lengths.map(([path, length]) => [path, Buffer.alloc(length, `${path} `)]),
  );
}

export const sampleContent = (name, files) => Buffer.concat(Object.values(sampleTree(name, files)));

/** `flags` are those of `boojum create`. The result can be given to `startWirePeer`. */
export async function makeSample(name, files, flags = []) {
  const dir = writeTree(tempDir(), sampleTree(name, files));
  const path = join(dir, 'sample.torrent');
  const args = ['create', join(dir, name), '-o', path, '--piece-length', PIECE_BYTES, ...flags];
  const { stdout } = await startBoojum(args).waitForSuccess();
  const [infoHash] = /[0-9a-f]{40}/.exec(stdout);
  const [bytes, content] = [readFileSync(path), sampleContent(name, files)];
  return { name, path, bytes, content, infoHash, pieceLength: PIECE_BYTES };
}
