// A move is cut short at each of its changes to the disk in turn, and then run again.
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Bitfield } from '../../../plugins/snark/api/index.ts';
import { locateFiles } from '../../../plugins/storage/disk-file.ts';
import { FilePool } from '../../../plugins/storage/file-pool.ts';
import { FileStorage } from '../../../plugins/storage/file-storage.ts';
import { listTree, MiB, tempDir, writeTree } from '../../support/data.js';
import { bindMount, interceptFs, pool, smallDisk } from '../../support/filesystems.js';
import { needs } from '../../support/needs.js';
import { makeTorrent, treeOf } from '../../support/torrents.js';

const CHANGES = ['copyFile', 'link', 'mkdir', 'rename', 'rm', 'rmdir', 'unlink'];
const power = { changesLeft: Infinity };

function usePower() {
  for (const name of CHANGES) {
    interceptFs(name, (real, ...args) =>
      power.changesLeft-- > 0 ? real(...args) : Promise.reject(new Error('the power is off')),
    );
  }
}

const torrent = makeTorrent([
  ['a', 1000],
  ['sub/b', 2000],
]);
const { metainfo } = torrent;
const tree = treeOf(torrent);
const disk = () => smallDisk(4 * MiB).dir;
const filesIn = (dir) => listTree(dir).filter((path) => !/\/$|boojum-probe/.test(path));

async function move(from, to) {
  const request = (dir) => ({ metainfo, dir, notice: () => {} });
  const files = await locateFiles(request(from));
  const storage = new FileStorage(request(from), files, new FilePool(4), {}, () => false);
  await storage.move(request(to), { have: Bitfield.full(1), shared: new Set() });
}

/** Each gives the two ends of a move, the real folders behind them, and those that start with data. */
const SETUPS = {
  'within a disk': (a = tempDir(), b = tempDir()) => ({ ends: [a, b], real: [a, b], full: [a] }),
  'to another disk': (a = disk(), b = disk()) => ({ ends: [a, b], real: [a, b], full: [a] }),
  'onto a copy': (a = disk(), b = disk()) => ({ ends: [a, b], real: [a, b], full: [a, b] }),
  'onto a bind mount': (a = disk()) => ({ ends: [a, bindMount(a)], real: [a], full: [a] }),
  'from a pool to another of its disks': (a = disk(), b = disk()) => ({
    ends: [pool(a, b), b],
    real: [a, b],
    full: [a],
  }),
};

test.for(Object.keys(SETUPS))('a move %s survives a crash at any point', async (name, context) => {
  needs(context, 'mount', 'mergerfs');
  const { ends, real, full } = SETUPS[name]();
  usePower();
  let allowed = 0;
  for (let isCut = true; isCut; allowed++) {
    const inRound = (dir) => join(dir, String(allowed));
    const [from, to] = ends.map(inRound);
    for (const dir of real) fs.mkdirSync(inRound(dir));
    for (const dir of full) writeTree(inRound(dir), tree);
    power.changesLeft = allowed;
    await move(from, to).catch(() => {});
    isCut = power.changesLeft < 0;
    power.changesLeft = Infinity;

    const left = real.map(inRound).flatMap((dir) => filesIn(dir).map((path) => join(dir, path)));
    for (const bytes of Object.values(tree))
      expect(
        left.some((path) => fs.readFileSync(path).equals(bytes)),
        `at ${allowed}`,
      ).toBe(true);
    await move(from, to);
    expect(filesIn(to), `at ${allowed}`).toEqual(Object.keys(tree));
    for (const [path, bytes] of Object.entries(tree))
      expect(fs.readFileSync(join(to, path)).equals(bytes)).toBe(true);
    expect(filesIn(from).filter((path) => path.includes('.boojum-'))).toEqual([]);
  }
  expect(allowed).toBeGreaterThan(1);
});
