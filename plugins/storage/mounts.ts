// Tells a drive from the bare folder that is left when it is not mounted.
import { opendir, readFile, readlink, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { errorCode } from '../../core/api/index.js';

const MAX_REMEMBERED = 4096;
/** As many as Linux follows. */
const MAX_LINKS = 40;

/** The kernel and fstab write a space in a path as \040. */
const unescape = (field: string): string =>
  field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));

/** The mount points in /proc/self/mountinfo. An automounter's entry is there without its drive. */
export function parseMountInfo(text: string): string[] {
  return text.split('\n').flatMap((line) => {
    const point = line.split(' ')[4];
    return point === undefined || line.includes(' - autofs ') ? [] : unescape(point);
  });
}

export function parseFstab(text: string): string[] {
  return text.split('\n').flatMap((line) => {
    const [device = '', point] = line.trim().split(/\s+/);
    return !device.startsWith('#') && point?.startsWith('/') ? resolve(unescape(point)) : [];
  });
}

/** With every link followed, even one that leads into a drive that is not there. */
async function followLinks(path: string, linksLeft = MAX_LINKS): Promise<string> {
  const real = await realpath(path).catch(() => undefined);
  if (real !== undefined || dirname(path) === path) return real ?? path;
  const parent = await followLinks(dirname(path), linksLeft);
  const target = linksLeft > 0 ? await readlink(path).catch(() => undefined) : undefined;
  return target === undefined
    ? join(parent, basename(path))
    : followLinks(resolve(parent, target), linksLeft - 1);
}

async function isEmptyOrAbsent(dir: string): Promise<boolean> {
  try {
    const listing = await opendir(dir, { bufferSize: 1 });
    return (await listing.read().finally(() => listing.close())) === null;
  } catch (error) {
    return errorCode(error) === 'ENOENT';
  }
}

/** For systems without a table of mounts. */
async function startsAnotherDevice(dir: string): Promise<boolean> {
  const [own, above] = await Promise.all(
    [dir, dirname(dir)].map((each) => stat(each).catch(() => undefined)),
  );
  return own !== undefined && own.dev !== above?.dev;
}

export class Mounts {
  /** Where a drive has been seen or asked for, or fstab puts one. */
  private readonly remembered = new Set<string>();
  private readonly started = this.start();
  private reading: Promise<Set<string> | undefined> | undefined;

  async mountPointOf(dir: string): Promise<string | null> {
    // First, since following a path makes an automounter do its work.
    let path = await followLinks(dir);
    await this.started;
    const table = await this.readTable();
    for (; dirname(path) !== path; path = dirname(path)) {
      if (table?.has(path) ?? (await startsAnotherDevice(path))) return path;
      // One that holds files has become an ordinary folder.
      if (this.remembered.has(path) && (await isEmptyOrAbsent(path))) return path;
    }
    return null;
  }

  async isMounted(mountPoint: string): Promise<boolean> {
    this.remember(mountPoint);
    // A FUSE driver that has died, or a lost server, stays in the table and fails every call.
    const answers = await stat(`${mountPoint}${sep}.`).then(
      () => true,
      (error: unknown) => errorCode(error) === 'EACCES',
    );
    if (!answers) return false;
    return (await this.readTable())?.has(mountPoint) ?? startsAnotherDevice(mountPoint);
  }

  private async start(): Promise<void> {
    const fstab = await readFile('/etc/fstab', 'utf8').catch(() => '');
    for (const point of parseFstab(fstab)) this.remember(point);
    await this.readTable();
  }

  /** Those who ask while it is being read share that reading. */
  private readTable(): Promise<Set<string> | undefined> {
    return (this.reading ??= readFile('/proc/self/mountinfo', 'utf8')
      .then(parseMountInfo, () => undefined)
      .then((points) => {
        this.reading = undefined;
        for (const point of points ?? []) this.remember(point);
        return points && new Set(points);
      }));
  }

  private remember(mountPoint: string): void {
    this.remembered.delete(mountPoint);
    this.remembered.add(mountPoint);
    const [oldest = ''] = this.remembered;
    if (this.remembered.size > MAX_REMEMBERED) this.remembered.delete(oldest);
  }
}
