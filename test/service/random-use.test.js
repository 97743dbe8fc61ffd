// Whatever a user does during a download, in whatever order, and without waiting for the last thing.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import {
  parseAddress,
  parseMetainfo,
  Session,
  TorrentListener,
} from '../../plugins/snark/api/index.ts';
import { listTree, MiB, tempDir } from '../support/data.js';
import { seededRandom } from '../support/fake-clock.js';
import { until } from '../support/process.js';
import { testRouter } from '../support/router.js';
import { fixture, PIECE } from './support.js';

const SEEDS = [...Array(Number(process.env.USERS ?? 4)).keys()].map((index) => index + 1);
const torrent = fixture([
  ['a', 20.5 * PIECE],
  ['sub/b', 100],
  ['sub/c', 30.25 * PIECE],
  ['empty', 0],
  ['z', 9 * PIECE],
]);
const contents = Object.values(torrent.tree);

test.concurrent.each(SEEDS)(
  'ends with the right bytes and nothing else (seed %i)',
  async (seed) => {
    const random = seededRandom(seed);
    const oneOf = (...choices) => choices[Math.floor(random() * choices.length)];
    const [dirs, incomplete] = [[tempDir(), tempDir()], tempDir()];
    const set = {
      'snark.port': '0',
      'snark.incompleteDir': oneOf('', incomplete),
      'snark.preallocate': oneOf('true', 'false'),
    };
    const router = await testRouter({ service: true, only: ['snark', 'net', 'storage'], set });
    const troubles = [];
    router.extensions.contribute(
      TorrentListener,
      ({ message }) => message && troubles.push(message),
    );
    const session = router.get(Session);
    const peers = [parseAddress((await torrent.seeder()).address)];
    await session.add(parseMetainfo(torrent.bytes), { dir: dirs[0], peers, downLimit: 4 * MiB });

    const file = () => oneOf(0, 1, 2, 3, 4);
    const actions = [
      (it) => it.pause(),
      (it) => it.resume(),
      (it) => it.resume(),
      (it) => it.recheck(),
      (it) => it.move(oneOf(...dirs)),
      (it) => it.rename(oneOf('data', 'Data', 'other')),
      (it) => it.setPriority([file(), file()], oneOf('skip', 'skip', 'high', 'low')),
      (it) => it.configure({ inOrder: oneOf(true, false) }),
      async (it, index = file()) => {
        let at = 0;
        for await (const chunk of it.read(index, { signal: AbortSignal.timeout(300) })) {
          expect(chunk.equals(contents[index].subarray(at, (at += chunk.length)))).toBe(true);
        }
      },
    ];
    const isExcusable = ({ name, kind, message }) =>
      name === 'TimeoutError' || kind === 'unavailable' || /no longer/.test(message);
    const pending = [];
    for (let step = 0; step < 60; step++) {
      if (random() < 0.05) await router.stopClient('snark').then(() => router.startClient('snark'));
      pending.push(
        oneOf(...actions)(session.find(torrent.id)).catch(
          (error) => isExcusable(error) || troubles.push(error.stack),
        ),
      );
      await sleep(oneOf(0, 0, 5, 60));
    }
    await Promise.all(pending);

    const it = session.find(torrent.id);
    await it.setPriority([0, 1, 2, 3, 4], 'normal');
    await it.addPeers(peers);
    await it.resume();
    await until('the end', () => troubles.length > 0 || it.status().state === 'seeding');
    const { dir, name } = it.status();
    await router.stop();
    expect(troubles).toEqual([]);
    torrent.expectAt(dir, (path) => path.replace('data', name));
    const expected = ['', 'a', 'empty', 'sub/', 'sub/b', 'sub/c', 'z'].map(
      (path) => `${dir}/${name}/${path}`,
    );
    expect(
      [...dirs, incomplete].flatMap((each) => listTree(each).map((path) => `${each}/${path}`)),
    ).toEqual(expected);
  },
);
