// Torrents made in memory, with the bytes that they describe.
import { createHash } from 'node:crypto';
import { bencode, parseMetainfo } from '../../plugins/snark/api/index.ts';
import { seededBytes } from './data.js';

export const sha1 = (bytes) => createHash('sha1').update(bytes).digest();

/**
 * `files` is the length of a single file, or a list of `[path, length, attr]`. `info` and `root`
 * add or replace keys, and `flip` is the position of a byte to invert. Returns `{ metainfo, content, bytes }`.
 */
export function makeTorrent(files, { pieceBytes = 32_768, seed = '', info, root, flip } = {}) {
  const list = typeof files === 'number' ? [['', files]] : files;
  const content = Buffer.concat(
    list.map(([path, length, attr]) =>
      attr === 'p' ? Buffer.alloc(length) : seededBytes(length, `${seed}${path}`),
    ),
  );
  if (flip !== undefined) content[flip] ^= 0xff;
  const hashes = [];
  for (let at = 0; at < content.length; at += pieceBytes) {
    hashes.push(sha1(content.subarray(at, at + pieceBytes)));
  }
  const entry = ([path, length, attr]) => ({
    path: typeof path === 'string' ? path.split('/') : path,
    length,
    attr,
  });
  const layout = list === files ? { files: files.map(entry) } : { length: files };
  const bytes = bencode.encode({
    info: {
      name: 'data',
      'piece length': pieceBytes,
      pieces: Buffer.concat(hashes),
      ...layout,
      ...info,
    },
    ...root,
  });
  return {
    bytes,
    content,
    get metainfo() {
      return parseMetainfo(bytes);
    },
  };
}

/** A torrent's files, for `writeTree`. `rename` can change each path. */
export function treeOf({ metainfo, content }, rename = (path) => path) {
  return Object.fromEntries(
    metainfo.files.map(({ path, originalPath = path, offset, length }) => [
      rename(originalPath),
      content.subarray(offset, offset + length),
    ]),
  );
}
