// Where a torrent's bytes are on a web server (BEP 19).
import type { ByteRange, Metainfo, TorrentFile } from 'boojum/api';

/** A range that lies within one file. `file` is undefined for padding. */
export interface FilePart extends ByteRange {
  file: TorrentFile | undefined;
}

export const endOf = ({ offset, length }: ByteRange): number => offset + length;

/** Splits a range of the torrent at file boundaries. Empty files get no part. */
export function partsOf(files: readonly TorrentFile[], range: ByteRange): FilePart[] {
  let index = 0;
  for (let high = files.length; index < high;) {
    const middle = (index + high) >> 1;
    if (endOf(files[middle] ?? range) <= range.offset) index = middle + 1;
    else high = middle;
  }
  const parts: FilePart[] = [];
  let offset = range.offset;
  const reach = (position: number, file?: TorrentFile): void => {
    const length = Math.min(position, endOf(range)) - offset;
    if (length > 0) parts.push({ offset, length, file });
    offset += Math.max(0, length);
  };
  for (let file = files[index]; file && offset < endOf(range); file = files[++index]) {
    reach(file.offset);
    reach(endOf(file), file);
  }
  reach(Infinity);
  return parts;
}

export function fileUrl(
  seed: URL,
  { originalName }: Pick<Metainfo, 'originalName'>,
  { parts }: Pick<TorrentFile, 'parts'>,
): URL {
  const url = new URL(seed);
  if (parts.length === 0 && !url.pathname.endsWith('/')) return url;
  const names = [originalName, ...parts].map(encodeURIComponent);
  url.pathname = [url.pathname.replace(/\/$/, ''), ...names].join('/');
  return url;
}
