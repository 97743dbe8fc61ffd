// Small real filesystems, which only root can mount.
import { execFileSync } from 'node:child_process';
import { mkdirSync, promises, truncateSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { MiB, tempDir } from './data.js';
import { onCleanup } from './process.js';

const PATH = `${process.env.PATH}:/usr/sbin`;
const call = (command, ...args) =>
  execFileSync(command, args, { stdio: 'pipe', encoding: 'utf8', env: { ...process.env, PATH } });
const mount = (...args) => call('mount', ...args);

function unmountLater(dir) {
  const unmount = () => call('umount', '--lazy', dir);
  let mounted = true;
  onCleanup(() => void (mounted && unmount()));
  return () => {
    mounted = false;
    unmount();
  };
}

/** An empty filesystem of so many bytes at `dir`. `remount` takes options such as `ro` or `size=8m`. */
export function smallDisk(bytes) {
  const dir = tempDir();
  mount('-t', 'tmpfs', '-o', `size=${bytes}`, 'tmpfs', dir);
  unmountLater(dir);
  return { dir, remount: (options) => mount('-o', `remount,${options}`, dir) };
}

/** A drive at the mount point `dir`, which keeps its content while it is unplugged. */
export function removableDrive() {
  const [content, dir] = [tempDir(), tempDir()];
  const drive = {
    dir,
    content,
    plug() {
      mount('--bind', content, dir);
      drive.unplug = unmountLater(dir);
    },
  };
  drive.plug();
  return drive;
}

/** Shows the file `source` at `target` too, as a container's single-file volume does. */
export function bindFile(source, target) {
  writeFileSync(target, '');
  mount('--bind', source, target);
  unmountLater(target);
}

/** Each of the following returns its mount point. This one shows `source` a second time. */
export function bindMount(source) {
  const dir = tempDir();
  mount('--bind', source, dir);
  unmountLater(dir);
  return dir;
}

/** A mergerfs pool of these folders, with the caches that it has by default. */
export function pool(...branches) {
  const dir = tempDir();
  call('mergerfs', '-o', 'minfreespace=0,allow_other', branches.join(':'), dir);
  unmountLater(dir);
  return dir;
}

/** An overlay on a new small disk. Returns `{ dir, lower, upper }`; `fill` gets those first. */
export function overlay(fill = () => {}) {
  const disk = smallDisk(16 * MiB).dir;
  const [lower, upper, work] = ['lower', 'upper', 'work'].map((name) => join(disk, name));
  for (const each of [lower, upper, work]) mkdirSync(each);
  fill({ lower, upper });
  const dir = tempDir();
  mount('-t', 'overlay', '-o', `lowerdir=${lower},upperdir=${upper},workdir=${work}`, 'none', dir);
  unmountLater(dir);
  return { dir, lower, upper };
}

/** An empty exFAT disk: it ignores letter case, refuses some characters, and has no links. */
export function exfatDisk(bytes = 16 * MiB) {
  const [image, dir] = [join(tempDir(), 'image'), tempDir()];
  writeFileSync(image, '');
  truncateSync(image, bytes);
  call('mkfs.exfat', image);
  const device = call('losetup', '--find', '--show', image).trim();
  try {
    call('mount.exfat-fuse', device, dir);
    unmountLater(dir);
  } finally {
    // A device that is in use is let go once it is unmounted.
    call('losetup', '--detach', device);
  }
  return dir;
}

/** Until the test ends, calls of a function of node:fs/promises go to `replacement(real, ...args)`. */
export function interceptFs(name, replacement) {
  const real = promises[name];
  const install = (call) => {
    promises[name] = call;
    syncBuiltinESMExports();
  };
  install((...args) => replacement(real, ...args));
  onCleanup(() => install(real));
}
