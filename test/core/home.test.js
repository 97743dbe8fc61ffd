import { existsSync, readdirSync, readFileSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { prepareHome } from '../../core/router/first-start.ts';
import { lockHome } from '../../core/router/home-lock.ts';
import { tempDir, writeTree } from '../support/data.js';
import { run, start } from '../support/process.js';

const lockOf = (pid, birth = null) =>
  JSON.stringify({ version: 1, pid, host: 'attic', since: '2030-01-07T12:00:00.000Z', birth });
const holderOf = (home) => JSON.parse(readFileSync(join(home, 'router.lock'), 'utf8')).pid;

test('a second start names the holder, and gets in once it has left', async () => {
  const home = tempDir();
  const first = await lockHome(home);
  await expect(lockHome(home)).rejects.toThrow(`${home} is locked by process ${process.pid} on `);
  await first.dispose();
  expect(readdirSync(home)).toEqual([]);
  await (await lockHome(home)).dispose();
});

test.each([
  ['is empty', () => ''],
  ['is junk', () => '\0\0{"pid":'],
  ['is JSON of another shape', () => 'null'],
  ['names our own pid, from an earlier life', () => lockOf(process.pid)],
  [
    'names a process that has ended',
    async () => lockOf(Number((await run(process.execPath, ['-p', 'process.pid'])).stdout)),
  ],
])('a lock that %s is taken over', async (_, text) => {
  const home = writeTree(tempDir(), { 'router.lock': await text(), 'router.lock.takeover': '' });
  for (const name of readdirSync(home)) utimesSync(join(home, name), 1, 1);
  await lockHome(home);
  expect([holderOf(home), readdirSync(home)]).toEqual([process.pid, ['router.lock']]);
});

test.runIf(process.platform === 'linux')(
  'a live process holds the lock, unless it only inherited the pid',
  async () => {
    const { pid } = start(process.execPath, ['-e', 'setInterval(() => {}, 1000)']);
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
    const ticks = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ')[19];
    const home = writeTree(tempDir(), { 'router.lock': lockOf(pid, `${boot} ${ticks}`) });
    await expect(lockHome(home)).rejects.toThrow(`process ${pid} on attic, running since 2030`);
    writeTree(home, { 'router.lock': lockOf(pid, `${boot} 1`) });
    await lockHome(home);
    expect(holderOf(home)).toBe(process.pid);
  },
);

test('of several that find a stale lock at once, one gets in', async () => {
  const home = writeTree(tempDir(), { 'router.lock': lockOf(2 ** 30) });
  const outcomes = await Promise.allSettled(Array.from({ length: 8 }, () => lockHome(home)));
  expect(outcomes.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
});

test('the first start makes a private home with the default files, and later ones keep edits', async () => {
  const home = join(tempDir(), 'new', 'home');
  await (await prepareHome(home)).dispose();
  expect(readdirSync(home)).toEqual(readdirSync(new URL('../../config', import.meta.url)));
  if (process.platform !== 'win32') expect(statSync(home).mode & 0o777).toBe(0o700);
  writeTree(home, { 'clients.config': 'mine' });
  await (await prepareHome(home)).dispose();
  expect(readFileSync(join(home, 'clients.config'), 'utf8')).toBe('mine');
  expect(existsSync(join(home, 'router.lock'))).toBe(false);
});

test('a home that cannot be made says why', async () => {
  const home = join(writeTree(tempDir(), { file: '' }), 'file', 'home');
  await expect(prepareHome(home)).rejects.toThrow(`cannot create ${home}: a file stands where`);
});
