// Tells a mounted drive from the empty folder that is left when it is not mounted.
import { opendir, readFile, readlink, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { errorCode } from '../../core/api/index.js';

const MAX_REMEMBERED = 4096;
/** As many as Linux follows. */
const MAX_LINKS = 40;

/** The kernel and fstab write a space in a path as \040. */
const unescape = (field: string): string =>
  field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));

/** The mount points in /proc/self/mountinfo, except autofs ones, whose drives may be absent. */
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

/** Like `realpath`, but also follows a link whose target is absent, as on an unmounted drive. */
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

export class MountTable {
  /** Mount points that are in fstab, were once mounted, or were passed to `isMounted`. */
  private readonly remembered = new Set<string>();
  private readonly started = this.start();
  private reading: Promise<Set<string> | undefined> | undefined;

  async mountPointOf(dir: string): Promise<string | null> {
    // This comes before the table is read, because following a path triggers an automounter.
    let path = await followLinks(dir);
    await this.started;
    const table = await this.readTable();
    for (; dirname(path) !== path; path = dirname(path)) {
      if (table?.has(path) ?? (await startsAnotherDevice(path))) return path;
      // A former mount point that holds files is now an ordinary folder.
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

  /** Concurrent callers share one read. */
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
