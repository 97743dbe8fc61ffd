// Random adds, moves, renames, removals, outside edits and kills on real mounts. After each step the
// disks are read directly, and must still hold everything that the model says is someone's only copy.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { KiB, listTree, MiB, seededBytes, writeTree } from '../support/data.js';
import { seededRandom } from '../support/fake-clock.js';
import { bindMount, exfatDisk, overlay, pool, smallDisk } from '../support/filesystems.js';
import { needs } from '../support/needs.js';
import { until } from '../support/process.js';
import { startService } from '../support/service.js';
import { fixture } from './support.js';

const FIRST_SEED = Number(process.env.SEED ?? 1876);
const SEEDS = Array.from({ length: Number(process.env.LIBRARIES ?? 3) }, (_, n) => FIRST_SEED + n);
const STEPS = 60;
const PIECE = 16 * KiB;
const AT_REST = ['seeding', 'missing', 'error'];

const FILES = [
  ['a', 2 * PIECE],
  ['sub/Why?', 1.5 * PIECE],
  ['sub/c', 2.5 * PIECE],
];
const make = (files, options) => fixture(files, { pieceBytes: PIECE, ...options });
/** They want the same names, for the same data, nearly the same data and other data. */
const TORRENTS = [
  make(FILES, { name: 'show' }),
  make(FILES, { name: 'show', flip: 5 }),
  make(FILES, { name: 'show', seed: 'other' }),
  make(FILES, { name: 'show', seed: 'other', info: { source: 'another tracker' } }),
  make(FILES, { name: 'Show' }),
  make(3 * PIECE, { name: 'film: 1.mkv' }),
];
const NAMES = ['show', 'Show', 'SHOW', 'other', 'Other'];

const digest = (bytes) => createHash('sha1').update(bytes).digest('hex');

function mountAll() {
  const [disk1, disk2] = [smallDisk(16 * MiB).dir, smallDisk(16 * MiB).dir];
  const [layers, exfat] = [overlay(), exfatDisk()];
  const views = [pool(disk1, disk2), bindMount(disk1), layers.dir];
  const disks = [disk1, disk2, layers.upper, exfat];
  return { disks, library: join(disk1, 'library'), roots: [...disks, ...views] };
}

/** What the user has, and what they have let go of. */
class Model {
  /** The content that must be somewhere, by digest, each with a description. */
  precious = new Map();
  /** Files of no torrent, which must stay as they are, by path. */
  strangers = new Map();
  /** The torrents that are added, each with the digests of the files that it has had whole. */
  added = new Map();

  /** The user has deleted or overwritten this content, and so we stop expecting it. */
  release(hash) {
    this.precious.delete(hash);
    for (const held of this.added.values()) held.delete(hash);
  }

  check(files) {
    const present = new Set(files.values());
    const lost = [...this.precious].flatMap(([hash, what]) => (present.has(hash) ? [] : what));
    for (const [{ id }, held] of this.added)
      for (const hash of held) if (!present.has(hash)) lost.push(`a file of ${id}`);
    const changed = [...this.strangers].filter(([path, hash]) => files.get(path) !== hash);
    expect({ lost, changed }).toEqual({ lost: [], changed: [] });
  }
}

/** With the service stopped, so that no rename can slip past the listing. */
async function frozen(service, look) {
  const { pid } = service.child;
  const isStopped = (task) =>
    /\) T /.test(fs.readFileSync(`/proc/${pid}/task/${task}/stat`, 'utf8'));
  process.kill(pid, 'SIGSTOP');
  try {
    await until('a stop', () => fs.readdirSync(`/proc/${pid}/task`).every(isStopped));
    return look();
  } finally {
    process.kill(pid, 'SIGCONT');
  }
}

function readDisks(disks) {
  const paths = disks.flatMap((disk) => listTree(disk).map((path) => join(disk, path)));
  const files = paths.filter((path) => fs.lstatSync(path).isFile());
  return new Map(files.map((path) => [path, digest(fs.readFileSync(path))]));
}

test.for(SEEDS)('no step harms the last copy of a file (seed %i)', async (seed, context) => {
  needs(context, 'mount', 'mergerfs', 'exfat');
  const random = seededRandom(seed);
  const oneOf = (choices) => choices[Math.floor(random() * choices.length)];
  const { disks, library, roots } = mountAll();
  const someFolder = () => join(oneOf(roots), oneOf(['tv', 'tv', 'tv', 'TV']));
  const service = await startService({ set: { 'snark.maxActiveDownloads': 0 } });
  const model = new Model();
  const log = [];
  let edits = 0;

  // Only one torrent has a library, so that the others' downloads are their only copy.
  TORRENTS[0].layOut(library);
  for (const [path, bytes] of Object.entries(TORRENTS[0].tree))
    model.strangers.set(join(library, path), digest(bytes));

  const post = ({ id }, verb, body) => service.request('POST', `/torrents/${id}/${verb}`, body);
  const pathsOf = async ({ id }) => {
    const { items } = await service.api('GET', `/torrents/${id}/files`);
    const folder = dirname((await service.status(id)).path);
    return items.map(({ path }) => join(folder, path));
  };

  /** Waits until every torrent is whole or has stopped, and notes the files that it has whole. */
  async function settle() {
    for (const [torrent, held] of model.added) {
      let isFed = false;
      const { state } = await until(`${torrent.id} to come to rest`, async () => {
        const status = await service.status(torrent.id);
        const isHungry = status.state === 'downloading' && status.peers === 0 && status.left > 0;
        if (isHungry && !isFed)
          await post(torrent, 'peers', { peers: [(await torrent.seeder()).address] });
        isFed = isHungry;
        return AT_REST.includes(status.state) && status.activity === null && status;
      });
      if (state !== 'seeding') continue;
      const own = new Set(Object.values(torrent.tree).map(digest));
      const present = await frozen(service, () => new Set(readDisks(disks).values()));
      for (const path of await pathsOf(torrent)) {
        const hash = await fs.promises.readFile(path).then(digest, () => undefined);
        if (own.has(hash) && present.has(hash)) held.add(hash);
      }
    }
  }

  const move = (torrent) => post(torrent, 'move', { dir: someFolder() });
  const rename = (torrent) => post(torrent, 'rename', { name: oneOf(NAMES) });
  const STEPS_ON_ADDED = {
    move,
    moveAgain: move,
    rename,
    async renameFile(torrent) {
      const { items } = await service.api('GET', `/torrents/${torrent.id}/files`);
      return post(torrent, 'rename', { path: items[0].path, name: oneOf(['a', 'A', 'b']) });
    },
    lookElsewhere: (torrent) => post(torrent, 'move', { dir: someFolder(), data: false }),
    async remove(torrent) {
      const data = random() < 0.7;
      const answer = await service.request('DELETE', `/torrents/${torrent.id}?data=${data}`);
      if (answer.status >= 300) return answer;
      const held = model.added.get(torrent);
      model.added.delete(torrent);
      const own = Object.values(torrent.tree).map(digest);
      // Whatever another torrent is seeding must stay. What a torrent has lost track of need not.
      const seeded = new Set();
      for (const [other, hashes] of model.added) {
        if (wasSeeding.has(other)) for (const hash of hashes) seeded.add(hash);
      }
      for (const hash of data ? own : []) if (!seeded.has(hash)) model.release(hash);
      for (const hash of data ? [] : held) model.precious.set(hash, `a file left by ${torrent.id}`);
      for (const hash of data ? own : []) model.precious.delete(hash);
      return answer;
    },
    async edit(torrent) {
      const path = oneOf(await pathsOf(torrent));
      const isDone = await frozen(service, () => edit(path));
      return isDone ? post(torrent, 'recheck') : { status: 404 };
    },
    async kill(torrent) {
      const pending = oneOf([move, move, rename])(torrent).catch(() => {});
      // The moment of the kill is part of the chance, and no result depends on it.
      await sleep(random() * 40);
      await service.kill();
      await pending;
      model.check(readDisks(disks));
      await service.start();
      return { status: 200 };
    },
  };

  /** Saves a changed file under the old name, as an editor does. */
  function edit(path) {
    try {
      const bytes = fs.readFileSync(path);
      const before = digest(bytes);
      seededBytes(8, `${seed} ${++edits}`).copy(bytes, Math.floor(random() * (bytes.length - 8)));
      const after = oneOf([bytes, bytes, Buffer.concat([bytes, bytes.subarray(0, 99)])]);
      fs.writeFileSync(`${path}.saving`, after);
      // exFAT's times are too coarse to tell two changes within a second apart.
      fs.utimesSync(`${path}.saving`, edits * 10, edits * 10);
      fs.renameSync(`${path}.saving`, path);
      model.release(before);
      model.precious.set(digest(after), `the edit of ${path}`);
      return true;
    } catch (error) {
      if (error.syscall) return false;
      throw error;
    }
  }

  /** Sometimes the folder holds links to the library first, or a stranger's files. */
  async function add(torrent) {
    const dir = someFolder();
    const company = oneOf(['none', 'none', 'hard links', 'symbolic links', 'strangers']);
    await frozen(service, () => {
      try {
        if (company === 'hard links') TORRENTS[0].linkAll(library, dir, fs.linkSync);
        if (company === 'symbolic links') TORRENTS[0].linkAll(library, dir, fs.symlinkSync);
        if (company === 'strangers') leaveStrangers(dir, Object.keys(torrent.tree)[0]);
      } catch (error) {
        // Not every disk has links, and the names may be taken.
        if (!error.syscall) throw error;
      }
    });
    await service.add(torrent.bytes, { dir });
    model.added.set(torrent, new Set());
    return { status: 200 };
  }

  function leaveStrangers(dir, namesake) {
    const notes = join(dirname(join(dir, namesake)), `notes ${++edits}`);
    writeTree('/', { [notes]: notes });
    model.precious.set(digest(notes), notes);
    const content = `not the torrent's ${edits}`;
    fs.writeFileSync(join(dir, namesake), content, { flag: 'wx' });
    model.precious.set(digest(content), `the stranger at ${join(dir, namesake)}`);
  }

  let wasSeeding = new Set();
  const succeeded = new Set();
  try {
    for (let step = 0; step < STEPS; step++) {
      const torrent = oneOf(TORRENTS);
      const [name, act] = model.added.has(torrent)
        ? oneOf(Object.entries(STEPS_ON_ADDED))
        : ['add', add];
      const { status, body } = await act(torrent);
      if (status < 300) succeeded.add(name);
      await settle();
      wasSeeding = new Set();
      for (const each of model.added.keys()) if (await holdsAll(each)) wasSeeding.add(each);
      const now = model.added.has(torrent) ? await service.status(torrent.id) : {};
      log.push([step, name, TORRENTS.indexOf(torrent), body?.error, now.state, now.path].join(' '));
      const files = await frozen(service, () => readDisks(disks));
      model.check(files);
      expect(files.size).toBeLessThan(200);
    }
  } catch (error) {
    throw new Error(`${error.message}\nafter these steps:\n${log.join('\n')}`, { cause: error });
  }
  expect(succeeded.size).toBeGreaterThanOrEqual(6);

  async function holdsAll(torrent) {
    if ((await service.status(torrent.id)).state !== 'seeding') return false;
    const wanted = Object.values(torrent.tree);
    const reads = (await pathsOf(torrent)).map((path) =>
      fs.promises.readFile(path).catch(() => {}),
    );
    return (await Promise.all(reads)).every((bytes, index) => bytes?.equals(wanted[index]));
  }
});
