import { z } from 'zod';
import { chooseNetwork, I2P_NETWORK, describeError, failure, fetchMetainfo } from 'boojum/api';
import { networkOfSource, parseMagnet, parseMetainfo, RequestError } from 'boojum/api';
import type { Magnet, Metainfo } from 'boojum/api';
import type { Call, Method } from '../call.js';
import { flag, folder, labelList, read, refuse } from '../input.js';
import type { TorrentEntry } from '../torrent-ids.js';
import { settings } from '../settings.js';
import { chooseFiles, readFileLists, type FileLists } from './files.js';
import { assertSupported } from './limits.js';
import { SessionSnapshot } from './session-snapshot.js';

const request = z.object({
  filename: z.string().trim().nullish(),
  metainfo: z.string().nullish(),
  cookies: z.string().nullish(),
  'download-dir': z.literal('').or(folder).nullish(),
  labels: labelList.nullish(),
  paused: flag.nullish(),
});

type Request = z.output<typeof request>;

interface Found {
  source: Metainfo | Magnet;
  /** Set if the request determines the network. Otherwise snark chooses. */
  network?: string;
}

function decodeMetainfo(base64: string): Metainfo {
  try {
    return parseMetainfo(Buffer.from(base64, 'base64'));
  } catch (error) {
    throw failure('metainfo is not a usable torrent', error);
  }
}

/** A path is never accepted: the RPC password must not give access to the machine's files. */
async function findSource({ filename, metainfo, cookies }: Request, call: Call): Promise<Found> {
  if (metainfo) return { source: decodeMetainfo(metainfo) };
  if (!filename) refuse('give filename or metainfo');
  if (!/^https?:\/\//i.test(filename)) {
    const advice = 'give an http(s) URL or a magnet link, or send the file itself as metainfo';
    return { source: parseMagnet(filename) ?? refuse(`filename: Boojum opens no path; ${advice}`) };
  }
  if (cookies) refuse('cookies: Boojum sends none; fetch the file, and send it as metainfo');
  const network = networkOfSource(filename, undefined, call.session.network, call.extensions);
  return { source: await fetchMetainfo(filename, call, { signal: call.signal, network }), network };
}

/**
 * The client's file indexes come from the .torrent, so they count padding files, and ours do not.
 * Here an empty list selects no files.
 */
function startingFiles(source: Metainfo | Magnet, given: FileLists) {
  const lists = given.filter(([, indexes]) => indexes.length > 0);
  if (lists.length === 0) return { priorities: [], spare: {} };
  if (!('files' in source)) refuse("a magnet link's files are not known yet; choose them later");
  const shown = new Map(source.files.map(({ listed }, file) => [listed, file]));
  // Padding can follow the last file too.
  const lastListed =
    (source.files.at(-1)?.listed ?? 0) + Number(source.length < source.geometry.totalBytes);
  const translated = lists.flatMap(([name, indexes]): FileLists => {
    const files = indexes.flatMap(
      (listed) => shown.get(listed) ?? (listed > lastListed ? listed : []),
    );
    return files.length > 0 ? [[name, files]] : [];
  });
  return chooseFiles(
    source.files.map(() => 'normal'),
    {},
    translated,
  );
}

const brief = ({ id, torrent }: TorrentEntry) => ({
  id,
  name: torrent.name,
  hashString: torrent.infoHash,
});

export const addTorrent: Method = async (args, call) => {
  const { session, torrentIds, config } = call;
  const given = read(request, args);
  assertSupported(args, new SessionSnapshot(call));
  const { source, network } = await findSource(given, call).catch((error: unknown) =>
    refuse(describeError(error)),
  );
  const { priorities, spare } = startingFiles(source, readFileLists(args));
  const hashes = [source.infoHash, source.infoHashV2].filter(Boolean);
  const existing = (): TorrentEntry | undefined => torrentIds.select({ ids: hashes })[0];
  const before = existing();
  const isI2pOnly = chooseNetwork(source, { network }, session.network) === I2P_NETWORK;
  // Reporting a duplicate would let the user believe that the existing torrent is I2P-only.
  if (before && isI2pOnly && before.torrent.status().network !== I2P_NETWORK)
    refuse(`${before.torrent.name} is here already, and not I2P-only; remove it first`);
  try {
    const torrent = await session.add(source, {
      dir: given['download-dir'] || undefined,
      labels: given.labels ?? undefined,
      paused: given.paused ?? !config.get(settings.startAdded),
      priorities,
      network,
    });
    // A magnet that was waiting has taken its metadata from this .torrent.
    if (before) return { 'torrent-duplicate': brief(before) };
    const entry = torrentIds.entryOf(torrent);
    Object.assign(entry.spare, spare);
    return { 'torrent-added': brief(entry) };
  } catch (error) {
    const duplicate = error instanceof RequestError && error.kind === 'conflict' && existing();
    if (duplicate) return { 'torrent-duplicate': brief(duplicate) };
    throw error;
  }
};
