import { constants } from 'node:os';
import { expect, test } from 'vitest';
import { describeError, errorCode, failure, Saver } from '../../core/api/index.ts';
import { CommentStore } from '../../plugins/comments/store.ts';
import { FakeClock } from '../support/fake-clock.js';
import { testRouter } from '../support/router.js';

const FULL = failure('cannot write it', Object.assign(new Error('ENOSPC'), { code: 'ENOSPC' }));

/** A router's Saver, and a disk in memory that is full until `disk.isFull` is cleared. */
async function onFullDisk() {
  const clock = new FakeClock();
  const router = await testRouter({ clock, only: [] });
  const saver = router.get(Saver);
  const disk = { isFull: true, tries: 0, files: new Map() };
  const write = async (name, content) => {
    disk.tries++;
    if (disk.isFull) throw FULL;
    disk.files.set(name, content);
  };
  const save = (name, content = '') => saver.save(name, () => write(name, content));
  return { clock, router, saver, disk, write, save, told: router.warnings };
}

test('the latest content is saved once there is room, unless it was forgotten', async () => {
  const { clock, saver, disk, save, told } = await onFullDisk();
  expect(await save('a', 'old')).toBe(FULL);
  await save('a', 'new');
  await save('b');
  await clock.advance(3_600_000);
  expect(saver.unsaved().map(({ name }) => name)).toEqual(['a', 'b']);
  saver.forget('b');
  disk.isFull = false;
  await clock.advance(2000);
  expect([[...disk.files], saver.unsaved()]).toEqual([[['a', 'new']], []]);
  expect(told).toEqual([
    'cannot save a, b: the disk is full; Boojum keeps trying',
    'everything that could not be saved has now been saved',
  ]);
});

test('a write that fails after it was forgotten is not tried again', async () => {
  const { clock, saver, disk, save } = await onFullDisk();
  const saving = save('a');
  saver.forget('a');
  await saving;
  await clock.advance(10_000);
  expect([disk.tries, saver.unsaved()]).toEqual([1, []]);
});

test('thousands of files make one line and few retries, and are all saved in the end', async () => {
  const { clock, disk, save, told } = await onFullDisk();
  for (let count = 0; count < 3000; count++) await save(`torrents/${count}`);
  await clock.advance(2000);
  expect(told).toEqual([expect.stringContaining('3,000 files in torrents/')]);
  expect(disk.tries).toBe(3000 + 32);
  disk.isFull = false;
  await clock.advance(2000);
  await expect.poll(() => disk.files.size).toBe(3000);
});

test('a disk that fills and clears by turns is reported once, until it has been quiet', async () => {
  const { clock, disk, save, told } = await onFullDisk();
  for (const pauseMs of [5000, 5000, 600_000, 5000]) {
    disk.isFull = true;
    await save('a');
    await clock.advance(1000);
    disk.isFull = false;
    await clock.advance(pauseMs);
  }
  expect(told.map((line) => line.split(' ')[0])).toEqual([
    ...['cannot', 'everything'],
    ...['cannot', 'everything'],
  ]);
});

test.for([
  [false, []],
  [true, ['stopped without saving a: the disk is full']],
])('stopping tries once more (still full: %s)', async ([isFull, lines]) => {
  const { router, disk, save, told } = await onFullDisk();
  await save('a');
  disk.isFull = isFull;
  await router.stop();
  expect([disk.files.has('a'), told]).toEqual([!isFull, lines]);
});

test("peers' comments wait for room, and the user's own is refused", async () => {
  const { clock, saver, disk, write } = await onFullDisk();
  const store = new CommentStore({ read: async (id) => disk.files.get(id) ?? [], write }, saver);
  const comment = (text, mine) => ({ owner: 'a', text, rating: 0, time: 1e12, mine });
  await store.addReceived('id', [comment('heard', false)]);
  await expect(store.addOwn('id', comment('own', true))).rejects.toThrow('the disk is full');
  expect(await store.read('id')).toMatchObject([{ text: 'heard' }]);
  disk.isFull = false;
  await clock.advance(2000);
  expect(disk.files.get('id')).toMatchObject([{ text: 'heard' }]);
});

test('a used-up quota is known by its number, since Node has no name for it', () => {
  const errno = -constants.errno.EDQUOT;
  const code = `Unknown system error ${errno}`;
  const error = failure('cannot write a', Object.assign(new Error(code), { errno, code }));
  expect([errorCode(error), describeError(error)]).toEqual([
    'EDQUOT',
    'cannot write a: the disk quota is used up',
  ]);
});
