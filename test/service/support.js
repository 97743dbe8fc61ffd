import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { parseAddress, parseMetainfo } from '../../plugins/snark/api/index.ts';
import { Session, TorrentListener } from '../../plugins/snark/api/index.ts';
import { KiB, writeTree } from '../support/data.js';
import { until } from '../support/process.js';
import { testRouter } from '../support/router.js';
import { makeTorrent, treeOf } from '../support/torrents.js';
import { startWirePeer } from '../support/wire-peer.js';

export const PIECE = 64 * KiB;

/** Three files of ten, ten and a half, and five and a half pieces. */
export const FILES = [
  ['a', 10 * PIECE],
  ['sub/b', 10.5 * PIECE],
  ['sub/c', 5.5 * PIECE],
];

/** A torrent, with ways to serve its data, lay it out and compare it. */
export function fixture(
  files = FILES,
  { name = 'data', seed = name, pieceBytes = PIECE, ...options } = {},
) {
  const { bytes, metainfo, content } = makeTorrent(files, {
    pieceBytes,
    seed,
    ...options,
    info: { name, ...options.info },
  });
  const tree = treeOf({ metainfo, content });
  return {
    bytes,
    tree,
    id: metainfo.infoHash,
    length: content.length,
    layOut: (dir) => writeTree(dir, tree),
    /** Makes a link in `to` to each of its files in `from`, and returns `to`. */
    linkAll(from, to, makeLink) {
      for (const path of Object.keys(tree)) {
        fs.mkdirSync(dirname(join(to, path)), { recursive: true });
        makeLink(join(from, path), join(to, path));
      }
      return to;
    },
    seeder: (more) =>
      startWirePeer({ infoHash: metainfo.infoHash, pieceLength: pieceBytes }, content, more),
    expectAt(dir, rename = (path) => path) {
      for (const [path, expected] of Object.entries(tree)) {
        expect(fs.readFileSync(join(dir, rename(path))).equals(expected), path).toBe(true);
      }
    },
  };
}

/**
 * A session on real disks and sockets, inside the test's own process. `events` has each event's type,
 * each new state and each notice, in order.
 */
export async function startSession(set = {}) {
  const only = ['snark', 'net', 'storage'];
  const router = await testRouter({ service: true, only, set: { 'snark.port': '0', ...set } });
  const events = [];
  router.extensions.contribute(TorrentListener, ({ type, state, message }) =>
    events.push(type === 'notice' ? message : (state ?? type)),
  );
  const session = router.get(Session);
  const peerFor = async (torrent, options) => [
    parseAddress((await torrent.seeder(options)).address),
  ];
  const reach = (it, wanted) => {
    const fits = typeof wanted === 'function' ? wanted : ({ state }) => state === wanted;
    return until(`${it.name} to be ${wanted}`, () => fits(it.status()) && it.status()).catch(
      (error) => Promise.reject(new Error(`${error.message}: ${it.why().reason}`)),
    );
  };
  const whenSeeding = async (it) => (await reach(it, 'seeding'), it);
  /** Adds it with a seeder, which takes `options`. `choices` are for the torrent. */
  const add = async (torrent, dir, options, choices) =>
    session.add(parseMetainfo(torrent.bytes), {
      dir,
      peers: await peerFor(torrent, options),
      ...choices,
    });
  return {
    router,
    events,
    add,
    reach,
    feed: async (it, torrent) => it.addPeers(await peerFor(torrent)),
    download: async (torrent, dir) => whenSeeding(await add(torrent, dir)),
    seed: async ({ bytes }, dir) => whenSeeding(await session.add(parseMetainfo(bytes), { dir })),
  };
}

export const piecesAsked = ({ requests }) =>
  [...new Set(requests.map(({ piece }) => piece))].sort((a, b) => a - b);

/** Damages a byte behind the back of anything that goes by sizes and times. */
export function rot(path, offset) {
  const { atimeMs, mtimeMs } = fs.statSync(path);
  const bytes = fs.readFileSync(path);
  bytes[offset] ^= 0xff;
  fs.writeFileSync(path, bytes);
  fs.utimesSync(path, atimeMs / 1000, mtimeMs / 1000);
}
