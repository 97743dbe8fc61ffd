// The product as a user has it: the packed tarball, unpacked beside its dependencies and nothing
// else. It is made once for each content, and shared by all checkouts and test processes.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const CACHE = join(
  fs.realpathSync(tmpdir()),
  `boojum-installed-${process.env.USER ?? userInfo().uid}`,
);
/** Beyond this many, the copies that were used longest ago are removed. */
const MAX_COPIES = 24;
const POLL_MS = 50;

const readJson = (path) => JSON.parse(fs.readFileSync(join(ROOT, path), 'utf8'));

/** Throws if Node could find a package for `dir` in a folder above it. */
export function assertIsolated(dir) {
  for (let above = dirname(dir); ; above = dirname(above)) {
    const path = join(above, 'node_modules');
    if (fs.existsSync(path))
      throw new Error(`${path} could hide a missing dependency; remove it, or set TMPDIR`);
    if (above === dirname(above)) return;
  }
}

/** A hash of all that decides the copy. The source stands for the declarations made from it. */
function contentKey() {
  const hash = createHash('sha1');
  const add = (path) => {
    if (path === 'dist/types' || path.endsWith('/node_modules')) return;
    const full = join(ROOT, path);
    if (fs.statSync(full).isFile()) hash.update(`\0${path}\0`).update(fs.readFileSync(full));
    else for (const name of fs.readdirSync(full).sort()) add(`${path}/${name}`);
  };
  const makers = ['scripts/types.js', 'test/support/installed.js', 'package-lock.json'];
  ['package.json', ...readJson('package.json').files, 'core', 'plugins', ...makers].forEach(add);
  return hash.digest('hex').slice(0, 16);
}

/** Packs the build as it is into `dir`, and returns the tarball's path. */
function pack(dir) {
  const options = { cwd: ROOT, stdio: 'pipe' };
  execFileSync(process.execPath, ['scripts/types.js'], options);
  const flags = ['--ignore-scripts', '--offline', '--no-update-notifier'];
  execFileSync('npm', ['pack', ...flags, '--pack-destination', dir], options);
  const tarball = join(dir, 'boojum.tgz');
  fs.renameSync(join(dir, `boojum-${readJson('package.json').version}.tgz`), tarball);
  return tarball;
}

/** Lays out what `npm ci --omit=dev` would, from the checkout's packages and with no network. */
function install(dir) {
  const product = join(dir, 'node_modules/boojum');
  fs.mkdirSync(product, { recursive: true });
  execFileSync('tar', ['-xzf', pack(dir), '-C', product, '--strip-components=1']);
  for (const [path, { dev }] of Object.entries(readJson('package-lock.json').packages)) {
    const from = join(ROOT, path);
    if (path === '' || dev || !fs.existsSync(from)) continue;
    // A nested package has an entry of its own, which may be for development only.
    const filter = (source) => source !== join(from, 'node_modules');
    fs.cpSync(from, join(dir, path), { recursive: true, dereference: true, filter });
  }
}

function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return error.code === 'EPERM';
  }
}

/** Takes the lock at `path`, which is a link to its holder's process id. False if it is held. */
function tryLock(path) {
  try {
    fs.symlinkSync(String(process.pid), path);
    return true;
  } catch (error) {
    if (error.code !== 'EEXIST') throw error;
  }
  try {
    if (!isRunning(Number(fs.readlinkSync(path)))) fs.unlinkSync(path);
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
  }
  return false;
}

function removeOldCopies() {
  const usedAt = (path) => fs.lstatSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const paths = fs.readdirSync(CACHE).map((name) => join(CACHE, name));
  for (const path of paths.sort((a, b) => usedAt(b) - usedAt(a)).slice(MAX_COPIES))
    fs.rmSync(path, { recursive: true, force: true });
}

/** A copy gets its name only when it is whole. The lock just saves others from making it too. */
function makeCopy(dir) {
  const draft = fs.mkdtempSync(`${dir}.`);
  try {
    fs.chmodSync(draft, 0o755);
    install(draft);
    if (!fs.existsSync(dir)) fs.renameSync(draft, dir);
    removeOldCopies();
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
    fs.rmSync(`${dir}.lock`, { force: true });
  }
}

async function currentCopy() {
  const dir = join(CACHE, contentKey());
  fs.mkdirSync(CACHE, { recursive: true });
  if (fs.statSync(CACHE).uid !== process.getuid())
    throw new Error(`${CACHE} belongs to another user; remove it, or set TMPDIR`);
  assertIsolated(dir);
  while (!fs.existsSync(dir)) {
    if (tryLock(`${dir}.lock`)) makeCopy(dir);
    else await sleep(POLL_MS);
  }
  fs.utimesSync(dir, new Date(), new Date());
  return dir;
}

const copy = await currentCopy();

/** The folder of the installed package. Other tests share it, so change only a copy of it. */
export const INSTALLED = join(copy, 'node_modules/boojum');

/** The tarball that it came from. */
export const TARBALL = join(copy, 'boojum.tgz');
