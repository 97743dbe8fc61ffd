import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { libtorrent } from '../support/clients/index.js';
import { assertSameTree, KiB, MiB } from '../support/data.js';
import { seededRandom } from '../support/fake-clock.js';
import { needs } from '../support/needs.js';
import { PATIENCE_MS } from '../support/patience.js';
import { startService } from '../support/service.js';
import { contentOf, makeTorrent } from './fixtures.js';

const KILLS = 30;
const LAYOUTS = [
  [{ single: 6 * MiB + 1 }, 256 * KiB],
  [{ 'large pieces': 24 * MiB }, 8 * MiB],
  [
    Object.fromEntries(
      Array.from({ length: 60 }, (_, index) => [`many/${index % 4}/${index}`, index * 3301]),
    ),
    64 * KiB,
  ],
];

/** Each download is held to a rate at which it lasts this long. */
const DOWNLOAD_SECONDS = 6;
const scratch = Buffer.alloc(25 * MiB);

/** The pieces among those claimed whose bytes on disk are not the torrent's. */
function falseClaims(torrent, dir, claimed) {
  let at = 0;
  const onDisk = scratch.subarray(0, torrent.content.length).fill(0);
  for (const { path, length } of torrent.files) {
    if (fs.existsSync(join(dir, path))) {
      const fd = fs.openSync(join(dir, path));
      fs.readSync(fd, onDisk, at, length);
      fs.closeSync(fd);
    }
    at += length;
  }
  const pieceOf = (bytes, piece) =>
    bytes.subarray(piece * torrent.pieceLength, (piece + 1) * torrent.pieceLength);
  return [...Array(torrent.pieceCount).keys()].filter(
    (piece) =>
      claimed[piece >> 3] & (0x80 >> (piece & 7)) &&
      !pieceOf(onDisk, piece).equals(pieceOf(torrent.content, piece)),
  );
}

test(
  `killed ${KILLS} times mid-download, it keeps every torrent and claims no piece it lacks`,
  { timeout: 8 * PATIENCE_MS },
  async (context) => {
    needs(context, 'libtorrent');
    const random = seededRandom(Number(process.env.SEED ?? 1876));
    const service = await startService();
    const torrents = [];
    for (const [files, pieceLength] of LAYOUTS) {
      const torrent = await makeTorrent(files, { pieceLength });
      const seeder = await libtorrent.seed(torrent.file, torrent.dir);
      torrents.push({ ...torrent, content: contentOf(torrent), seeder });
    }
    const add = ({ file, seeder, length }) =>
      service.add(file, {
        peers: seeder.address,
        downLimit: Math.round(length / DOWNLOAD_SECONDS),
      });
    const resumeOf = ({ infoHash }) =>
      JSON.parse(fs.readFileSync(join(service.home, 'torrents', `${infoHash}.resume`))).value;
    for (const torrent of torrents) await add(torrent);

    async function assertWholeAndRemove(torrent) {
      assertSameTree(join(service.dir, torrent.name), torrent.path);
      await service.api('DELETE', `/torrents/${torrent.infoHash}?data=true`);
    }

    for (let kill = 1; kill <= KILLS; kill++) {
      // Mostly early, in checks and first writes; now and then late enough to follow a checkpoint.
      await sleep(kill % 15 === 0 ? 5000 + random() * 1500 : random() * 900);
      await service.kill();
      for (const torrent of torrents) {
        expect(
          falseClaims(torrent, service.dir, Buffer.from(resumeOf(torrent).have, 'base64')),
          `saved at kill ${kill}`,
        ).toEqual([]);
      }
      await service.start();
      for (const torrent of torrents) {
        const { state } = await service.waitFor(
          torrent.infoHash,
          (status) => status.state !== 'checking',
        );
        const { have } = await service.api('GET', `/torrents/${torrent.infoHash}/pieces`);
        expect(
          falseClaims(torrent, service.dir, Buffer.from(have, 'base64')),
          `after kill ${kill}`,
        ).toEqual([]);
        expect(['downloading', 'seeding']).toContain(state);
        // One that has finished starts over, so that every kill falls in a download.
        if (state === 'seeding') await assertWholeAndRemove(torrent).then(() => add(torrent));
      }
    }

    for (const torrent of torrents) {
      await service.waitFor(torrent.infoHash, 'seeding');
      await assertWholeAndRemove(torrent);
    }
    expect(fs.readdirSync(service.dir)).toEqual([]);
  },
);
