// Moves and renames on disks where two paths can be one file.
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { StorageProvider } from '../../plugins/snark/api/index.ts';
import { listTree, MiB, tempDir, writeTree } from '../support/data.js';
import { bindFile, bindMount, exfatDisk, overlay, pool } from '../support/filesystems.js';
import { removableDrive, smallDisk } from '../support/filesystems.js';
import { needs } from '../support/needs.js';
import { until } from '../support/process.js';
import { fixture, PIECE, startSession } from './support.js';

const disk = () => smallDisk(8 * MiB).dir;
const torrent = fixture();
const WHOLE = ['data/', 'data/a', 'data/sub/', 'data/sub/b', 'data/sub/c'];

/** Each gives the two ends of a move, and the real folder that must hold the data afterwards. */
const VIEWS = {
  'a pool to its disk': () => {
    const real = torrent.layOut(disk());
    return [pool(real, disk()), real, real];
  },
  'a disk to its pool': () => {
    const real = torrent.layOut(disk());
    return [real, pool(disk(), real), real];
  },
  'a pool to another of its disks': () => {
    const target = disk();
    return [pool(torrent.layOut(disk()), target), target, target];
  },
  'a pool to another pool that shares its disk': () => {
    const real = torrent.layOut(disk());
    const withRoom = () => writeTree(smallDisk(32 * MiB).dir, { 'data/sub/.keep': '' });
    return [pool(withRoom(), real), pool(withRoom(), real), real];
  },
  'an overlay to its upper folder': () => {
    const { dir, upper } = overlay((layers) => torrent.layOut(layers.upper));
    return [dir, upper, upper];
  },
  'an overlay to its upper folder, with the data below': () => {
    const { dir, upper } = overlay((layers) => torrent.layOut(layers.lower));
    return [dir, upper, upper];
  },
  'an overlay to its lower folder': () => {
    const { dir, lower } = overlay((layers) => torrent.layOut(layers.lower));
    return [dir, lower, lower];
  },
  'a lower folder to its overlay': () => {
    const { dir, lower } = overlay((layers) => torrent.layOut(layers.lower));
    return [lower, dir, lower];
  },
  'a folder to its bind mount': () => {
    const real = torrent.layOut(disk());
    return [real, bindMount(real), real];
  },
};

describe.concurrent('a move', () => {
  test.for(Object.keys(VIEWS))('from %s keeps the data', async (name, context) => {
    needs(context, 'mount', 'mergerfs');
    const [from, to, real] = VIEWS[name]();
    const { seed, reach } = await startSession();
    const it = await seed(torrent, from);
    await it.move(to);
    expect(listTree(real)).toEqual(WHOLE);
    torrent.expectAt(real);
    await it.recheck();
    expect(await reach(it, 'seeding')).toMatchObject({ dir: to, downloaded: 0 });
  });

  test.for([
    ['a copy', (from, to) => fs.cpSync(from, to, { recursive: true })],
    ['hard links', (from, to) => torrent.linkAll(from, to, fs.linkSync)],
  ])('onto %s of the data removes the source', async ([, duplicate]) => {
    const [from, to] = [torrent.layOut(tempDir()), tempDir()];
    duplicate(from, to);
    await (await (await startSession()).seed(torrent, from)).move(to);
    expect([listTree(from), listTree(to)]).toEqual([[], WHOLE]);
    torrent.expectAt(to);
  });

  test('onto symbolic links that lead to the data through a pool keeps it', async (context) => {
    needs(context, 'mount', 'mergerfs');
    const [real, links] = [torrent.layOut(disk()), tempDir()];
    torrent.linkAll(pool(real), links, fs.symlinkSync);
    await (await (await startSession()).seed(torrent, real)).move(links);
    expect(listTree(real)).toEqual(WHOLE);
    torrent.expectAt(links);
  });

  test('onto a file that is mounted from the source keeps the source', async (context) => {
    needs(context, 'mount');
    const from = torrent.layOut(tempDir());
    const to = torrent.linkAll(from, tempDir(), bindFile);
    await (await (await startSession()).seed(torrent, from)).move(to);
    torrent.expectAt(from);
  });

  test('to a drive that is not mounted is refused', async (context) => {
    needs(context, 'mount');
    const drive = removableDrive();
    const it = await (await startSession()).seed(torrent, torrent.layOut(tempDir()));
    drive.unplug();
    await expect(it.move(join(drive.dir, 'films'))).rejects.toThrow('is not mounted');
    expect(listTree(drive.dir)).toEqual([]);
  });
});

describe.concurrent('on exFAT', () => {
  test('a file, a folder and a download folder change their letter case', async (context) => {
    needs(context, 'mount', 'exfat');
    const dir = exfatDisk();
    const { seed, reach } = await startSession();
    const it = await seed(torrent, torrent.layOut(join(dir, 'films')));
    await it.rename('A', 'data/a');
    await it.rename('Sub', 'data/sub');
    await it.rename('Data');
    await it.move(join(dir, 'Films'));
    const expected = ['', 'Data/', 'Data/A', 'Data/Sub/', 'Data/Sub/b', 'Data/Sub/c'];
    expect(listTree(dir)).toEqual(expected.map((path) => `Films/${path}`));
    await it.recheck();
    expect(await reach(it, 'seeding')).toMatchObject({ downloaded: 0 });
  });

  const odd = fixture(
    [
      ['Part 1: Why?.mkv', PIECE],
      ['Part 1_ Why_.mkv', PIECE],
      ['"a"/b|c', PIECE],
    ],
    { name: 'Show: 1' },
  );
  const FITTED = ['', 'Part 1_ Why_.1.mkv', 'Part 1_ Why_.mkv', '_a_/', '_a_/b_c'].map(
    (path) => `Show_ 1/${path}`,
  );

  test('names are fitted when it downloads', async (context) => {
    needs(context, 'mount', 'exfat');
    const dir = exfatDisk();
    const it = await (await startSession()).download(odd, dir);
    expect(listTree(dir)).toEqual(FITTED);
    for (const [index, { path }] of (await it.files()).entries())
      expect(fs.readFileSync(join(dir, path)).equals(Object.values(odd.tree)[index])).toBe(true);
    await expect(it.rename('Who?')).rejects.toThrow('this disk does not take "Who?"');
    await it.remove({ data: true });
    expect(listTree(dir)).toEqual([]);
  });

  test('names are fitted when a download ends there, and nowhere else', async (context) => {
    needs(context, 'mount', 'exfat');
    const [dir, plain] = [exfatDisk(), tempDir()];
    const { download } = await startSession({ 'snark.incompleteDir': tempDir() });
    await (await download(odd, dir)).remove();
    await download(odd, plain);
    expect(listTree(dir)).toEqual(FITTED);
    odd.expectAt(plain);
  });

  test('two torrents whose names differ in letter case get a folder each', async (context) => {
    needs(context, 'mount', 'exfat');
    const dir = exfatDisk();
    const { download } = await startSession();
    await download(torrent, dir);
    await (await download(fixture(undefined, { name: 'DATA' }), dir)).remove({ data: true });
    expect(listTree(dir)).toEqual(WHOLE);
    torrent.expectAt(dir);
  });
});

describe.concurrent('the move that ends a download', () => {
  async function blockedBy(dir, block, state) {
    const incomplete = tempDir();
    const { add, reach, events, feed } = await startSession({ 'snark.incompleteDir': incomplete });
    const it = await add(torrent, dir, { pieces: [0] });
    await reach(it, ({ left }) => left === 25 * PIECE);
    block();
    await feed(it, torrent);
    expect((await reach(it, state)).error).toContain(`it cannot be moved to ${dir}`);
    torrent.expectAt(incomplete);
    const endings = () => events.filter((each) => /^(seeding|finished|error)$/.test(each));
    expect(endings()).not.toContain('seeding');
    expect(endings()).not.toContain('finished');
    return {
      why: it.why(),
      async expectEnd() {
        await until('the event', () => events.includes('finished'));
        expect(endings().filter((each) => each === 'finished')).toHaveLength(1);
        torrent.expectAt(dir);
        expect(listTree(incomplete)).toEqual([]);
      },
    };
  }

  test('waits for room on a full disk', async (context) => {
    needs(context, 'mount');
    const full = smallDisk(MiB);
    const { why, expectEnd } = await blockedBy(full.dir, () => {}, 'error');
    expect([why.code, listTree(full.dir)]).toEqual(['disk-full', []]);
    full.remount(`size=${8 * MiB}`);
    await expectEnd();
  });

  test('waits for a drive that is not mounted', async (context) => {
    needs(context, 'mount');
    const drive = removableDrive();
    const { why, expectEnd } = await blockedBy(drive.dir, () => drive.unplug(), 'missing');
    expect([why.code, listTree(drive.dir)]).toEqual(['data-missing', []]);
    drive.plug();
    await expectEnd();
  });

  test('is no error when a stop interrupts it, and goes on after the start', async () => {
    const [dir, incomplete] = [tempDir(), tempDir()];
    const { router, add, events } = await startSession({ 'snark.incompleteDir': incomplete });
    const [provider] = router.extensions.all(StorageProvider);
    const open = provider.open.bind(provider);
    let isMoving = false;
    async function hang(_target, { signal }) {
      isMoving = true;
      await once(signal, 'abort');
      signal.throwIfAborted();
    }
    provider.open = async (request) => Object.assign(await open(request), { move: hang });
    await add(torrent, dir);
    await until('the move', () => isMoving);
    await router.stopClient('snark');
    provider.open = open;
    await router.startClient('snark');
    await until('the event', () => events.includes('finished'));
    expect(events).not.toContain('error');
    torrent.expectAt(dir);
  });

  test('waits for a file that is in the way', async () => {
    const dir = tempDir();
    const block = () => writeTree(dir, { 'data/a': 'mine' });
    const { why, expectEnd } = await blockedBy(dir, block, 'error');
    expect(why.reason).toContain('already exists and is different');
    fs.renameSync(join(dir, 'data/a'), join(dir, 'mine'));
    await expectEnd();
  });
});

describe.concurrent('a drive that is unmounted', () => {
  test.for([
    ['before the add', undefined, ''],
    ['before the first piece', [], ''],
    ['before the first piece, with the folder still to be made', [], 'films/new'],
    ['during the download', [0, 1], ''],
    ['during the download of a folder on it', [0, 1], 'films'],
  ])('%s is waited for', async ([, pieces, below], context) => {
    needs(context, 'mount');
    const drive = removableDrive();
    const dir = join(drive.dir, below);
    const { add, reach, feed, seed } = await startSession();
    // A first torrent elsewhere shows that the session has had its look at the mounts.
    const other = fixture(5, { name: 'other' });
    await seed(other, other.layOut(tempDir()));
    if (!pieces) drive.unplug();
    const it = await add(torrent, dir, { pieces: pieces ?? [] });
    if (pieces) {
      const left = (26 - pieces.length) * PIECE;
      await reach(it, (status) => status.state === 'downloading' && status.left === left);
      drive.unplug();
    }
    await feed(it, torrent);
    expect((await reach(it, 'missing')).error).toBe(`the drive at ${drive.dir} is not mounted`);
    for (const verb of ['resume', 'recheck']) {
      await it[verb]();
      await reach(it, 'missing');
    }
    expect(listTree(drive.dir)).toEqual([]);
    drive.plug();
    await reach(it, 'seeding');
    expect(listTree(dir)).toEqual(WHOLE);
    torrent.expectAt(dir);
  });

  test('for good is given up by a move to the same folder', async (context) => {
    needs(context, 'mount');
    const drive = removableDrive();
    const { add, reach, feed } = await startSession();
    const it = await add(torrent, drive.dir, { pieces: [] });
    await reach(it, 'downloading');
    drive.unplug();
    await feed(it, torrent);
    await reach(it, 'missing');
    await it.move(drive.dir);
    await reach(it, 'seeding');
    torrent.expectAt(drive.dir);
  });
});
