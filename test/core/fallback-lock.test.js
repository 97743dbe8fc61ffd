// The home folder's lock, while the folder cannot be written.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fallbackPaths } from '../../core/router/fallback-files.ts';
import { isHomeLocked, lockHome } from '../../core/router/home-lock.ts';
import { readContact } from '../../plugins/console/access/contact.ts';
import { KiB, tempDir, writeTree } from '../support/data.js';
import { smallDisk } from '../support/filesystems.js';
import { needs } from '../support/needs.js';
import { onCleanup, start } from '../support/process.js';

const STRANGER = 54_321;

/** A lock as version 0.1.0 wrote it, of a process that is running. */
function liveLock() {
  const { pid } = start('cat');
  const boot = fs.readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim();
  const ticks = fs.readFileSync(`/proc/${pid}/stat`, 'latin1').split(' ')[21];
  const holder = { version: 1, id: 'old', pid, host: 'nas', since: '2030' };
  return JSON.stringify({ ...holder, birth: `${boot} ${ticks}` });
}

function fullDisk(context, files = {}) {
  needs(context, 'mount');
  const disk = smallDisk(64 * KiB);
  writeTree(disk.dir, files);
  const filler = join(disk.dir, 'filler');
  expect(() => fs.writeFileSync(filler, Buffer.alloc(128 * KiB))).toThrow('ENOSPC');
  return { ...disk, makeRoom: () => fs.rmSync(filler) };
}

async function lock(home) {
  const taken = await lockHome(home);
  onCleanup(() => taken.dispose());
  return taken;
}

test('on a full disk, one of many gets it, and no empty file is left', async (context) => {
  const { dir } = fullDisk(context);
  const outcomes = await Promise.allSettled(Array.from({ length: 8 }, () => lock(dir)));
  expect(outcomes.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
  expect(fs.readdirSync(dir)).toEqual(['filler']);
});

test('it holds under other paths, and once there is room', async (context) => {
  const { dir, makeRoom } = fullDisk(context);
  const [link, bound] = [join(tempDir(), 'link'), tempDir()];
  fs.symlinkSync(dir, link);
  execFileSync('mount', ['--bind', dir, bound]);
  onCleanup(() => void execFileSync('umount', ['--lazy', bound]));
  const first = await lock(dir);
  for (const path of [link, bound]) await expect(lock(path)).rejects.toThrow('is locked by');
  await expect(first.save()).rejects.toThrow('the disk is full');
  makeRoom();
  await expect(lock(dir)).rejects.toThrow('is locked by');
  await first.save();
  expect(JSON.parse(fs.readFileSync(join(dir, 'router.lock')))).toMatchObject({
    version: 1,
    pid: process.pid,
  });
  await first.dispose();
  expect([await isHomeLocked(dir), fs.readdirSync(dir)]).toEqual([false, []]);
});

test('an older Boojum that runs keeps us out of a full or read-only home', async (context) => {
  const disk = fullDisk(context, { 'router.lock': liveLock() });
  await expect(lock(disk.dir)).rejects.toThrow('on nas');
  disk.remount('ro');
  await expect(lock(disk.dir)).rejects.toThrow('on nas');
});

test('a home that is missing from a read-only disk is a mistake', async (context) => {
  const disk = fullDisk(context);
  disk.remount('ro');
  await expect(lock(join(disk.dir, 'a/b'))).rejects.toThrow(/^cannot create .*read-only/);
});

test("another user's files under the fallback names count for nothing", async (context) => {
  const { dir } = fullDisk(context);
  const contact = JSON.stringify({ version: 1, url: 'http://127.0.0.1:1/' });
  for (const [name, text] of Object.entries({
    'router.lock': liveLock(),
    'console.json': contact,
  })) {
    const [[path]] = await fallbackPaths(dir, name);
    fs.writeFileSync(path, text);
    onCleanup(() => fs.rmSync(path));
    fs.chownSync(path, STRANGER, STRANGER);
  }
  expect(await readContact(dir)).toBeUndefined();
  await lock(dir);
  await expect(lock(dir)).rejects.toThrow(`locked by process ${process.pid}`);
});
