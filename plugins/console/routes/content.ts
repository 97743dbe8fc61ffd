import { once } from 'node:events';
import { z } from 'zod';
import type { Session, Torrent } from '../../snark/api/index.js';
import { HttpError, route, type Route } from '../api/index.js';
import { mediaHeaders } from './media.js';
import { count, torrentId } from './schemas.js';

import rangeParser from 'range-parser';

/** A range of a file's bytes. `end` is exclusive. */
interface ByteRange {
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

async function findFile(torrent: Torrent, index: number) {
  const files = await torrent.files();
  const file = files.find((each) => each.index === index);
  if (file) return file;
  if (files.length === 0) throw new HttpError(409, `${torrent.name} has no metadata yet`);
  throw new HttpError(404, `${torrent.name} has no file ${index}`);
}

export function contentRoute(session: Session): Route {
  return route({
    method: 'GET',
    path: '/torrents/:id/files/:index/content',
    summary: "A file's verified bytes, even while it downloads. Supports Range and HEAD",
    params: torrentId.extend({ index: count }),
    query: z.object({
      download: z.boolean().default(false).describe('Send the file as an attachment'),
    }),
    produces: '*/*',
    async handle({ params: { id, index }, query, signal, raw: { request, response } }) {
      const torrent = session.find(id);
      const { path, length } = await findFile(torrent, index);
      const tag = `"${torrent.infoHash}-${index}"`;
      const { range: wanted = '', 'if-range': knownTag = tag } = request.headers;
      const range = knownTag === tag ? parseRange(wanted, length) : undefined;
      if (range === 'outside') {
        response.setHeader('Content-Range', `bytes */${length}`);
        throw new HttpError(416, `the range is outside the file, whose length is ${length}`);
      }
      const { start, end } = range ?? { start: 0, end: length };
      // The headers wait for the first bytes, so that a read which fails at once gets an error
      // status.
      const begin = (): void => {
        if (response.headersSent) return;
        response.writeHead(range ? 206 : 200, {
          ...mediaHeaders(path, query.download),
          ...(range && { 'Content-Range': `bytes ${start}-${end - 1}/${length}` }),
          'Content-Length': end - start,
          'Accept-Ranges': 'bytes',
          ETag: tag,
        });
      };
      if (request.method === 'GET' && start < end) {
        for await (const chunk of torrent.read(index, { start, end, signal })) {
          begin();
          if (!response.write(chunk)) await once(response, 'drain', { signal });
        }
      }
      begin();
      response.end();
    },
  });
}
