// The installed plugins on disk. Each change of state is one rename, so a crash leaves a whole version.
//
//   plugins/NAME/                  the version in use, with the plugin's data
//   plugins/.work/next/NAME/       a checked version that is about to replace it
//   plugins/.work/previous/NAME/   the version it replaced, until the new one has started once
//   plugins/.work/trying/NAME      marks that the new version is starting; if left behind, it crashed
//   plugins/.work/scratch/         half-written and half-deleted folders
//   plugins/.work/offers/          unsigned folders from the local command line
import { randomUUID } from 'node:crypto';
import { constants, existsSync } from 'node:fs';
import { cp, readdir, readFile, rename, rm, unlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { mapLimited } from '../util/async.js';
import { ifMissing } from '../util/errors.js';
import { syncFolder, writeFileAtomic } from '../config/atomic-file.js';
import { makeFolder } from '../config/make-folder.js';
import type { PluginPackage } from './packages/open.js';

const INSTALL_RECORD = '.installed.json';
/** An update never replaces an existing file in this folder of a plugin. */
const DATA_FOLDER = 'data/';
const WRITES_AT_ONCE = 8;

/**
 * Lists the files that came from a package, to tell them from those that the plugin or the user
 * made.
 */
interface InstallRecord {
  version: 1;
  keyHash: string | null;
  files: string[];
  /** For an update-only package, the files that it kept from earlier packages. Otherwise null. */
  inherited: string[] | null;
}

type Area = 'next' | 'previous' | 'trying' | 'scratch' | 'offers';

async function readRecord(dir: string): Promise<InstallRecord | undefined> {
  try {
    const record = JSON.parse(await readFile(join(dir, INSTALL_RECORD), 'utf8')) as InstallRecord;
    return Array.isArray(record.files) ? record : undefined;
  } catch {
    // A folder that was copied in by hand has no record, so all its files count as the user's.
    return undefined;
  }
}

/** The relative paths of the files, links and empty folders in `dir`. */
async function leavesOf(dir: string, prefix = ''): Promise<string[]> {
  const leaves: string[] = [];
  for (const entry of await readdir(join(dir, prefix), { withFileTypes: true })) {
    const path = prefix + entry.name;
    const inside = entry.isDirectory() ? await leavesOf(dir, `${path}/`) : [];
    if (inside.length > 0) leaves.push(...inside);
    else if (!entry.isSocket() && !entry.isFIFO()) leaves.push(path);
  }
  return leaves;
}

/** Makes these paths under `dir`, and the folders that lead to them, survive a power cut. */
async function syncAll(dir: string, paths: readonly string[]): Promise<void> {
  const all = new Set(['.']);
  for (const path of paths) for (let at = path; at !== '.'; at = dirname(at)) all.add(at);
  await mapLimited(all, WRITES_AT_ONCE, (path) => syncFolder(join(dir, path)).catch(ifMissing));
}

async function move(from: string, to: string): Promise<void> {
  await makeFolder(dirname(to));
  await rename(from, to);
  await syncFolder(dirname(to));
  await syncFolder(dirname(from));
}

export class PluginStore {
  private readonly root: string;

  constructor(home: string) {
    this.root = join(home, 'plugins');
  }

  dirOf(name: string): string {
    return join(this.root, name);
  }

  async keyOf(name: string): Promise<string | null> {
    return (await readRecord(this.dirOf(name)))?.keyHash ?? null;
  }

  /** Whether the plugin is an update that has not yet started successfully. */
  isUnconfirmed(name: string): boolean {
    return existsSync(this.work('previous', name));
  }

  /** Finishes what a crash or a restart left undone. Resolves to the plugins that it rolled back. */
  async recover(): Promise<string[]> {
    if (!existsSync(join(this.root, '.work'))) return [];
    const crashed = (await this.namesIn('trying')).filter((name) => this.isUnconfirmed(name));
    for (const name of crashed) await this.rollBack(name);
    for (const name of await this.namesIn('next')) await this.swap(name);
    for (const name of await this.namesIn('previous')) {
      if (!existsSync(this.dirOf(name))) await this.rollBack(name);
    }
    for (const area of ['trying', 'scratch'] as const) {
      await rm(this.work(area), { recursive: true, force: true });
    }
    return crashed;
  }

  /** Writes a package beside the version in use. `swap` or the next recovery puts it in place. */
  async stage({ config, files, keyHash }: PluginPackage): Promise<void> {
    const temp = this.work('scratch', randomUUID());
    const paths = [...files.keys()].filter((path) => path !== INSTALL_RECORD);
    try {
      await mapLimited(files, WRITES_AT_ONCE, async ([path, { data, executable }]) => {
        await makeFolder(dirname(join(temp, path)));
        await writeFile(join(temp, path), data, { flag: 'wx', mode: executable ? 0o755 : 0o644 });
      });
      await syncAll(temp, paths);
      await this.writeRecord(temp, {
        version: 1,
        keyHash,
        files: paths,
        inherited: config.updateOnly ? [] : null,
      });
      await this.unstage(config.name);
      await move(temp, this.work('next', config.name));
    } finally {
      await rm(temp, { recursive: true, force: true });
    }
  }

  unstage(name: string): Promise<void> {
    return this.discard(this.work('next', name));
  }

  /** Puts the staged version in place, with a copy of the data. The plugin must not be running. */
  async swap(name: string): Promise<void> {
    const [dir, next] = [this.dirOf(name), this.work('next', name)];
    if (existsSync(dir)) {
      await this.copyData(dir, next);
      // If the version in use never started, the one before it stays the version to roll back to.
      if (this.isUnconfirmed(name)) await this.discard(dir);
      else await move(dir, this.work('previous', name));
    }
    await move(next, dir);
  }

  async markStarting(name: string): Promise<void> {
    await makeFolder(this.work('trying'));
    await writeFileAtomic(this.work('trying', name), '');
  }

  /**
   * Removes the mark, so that an interrupted start is not taken for a crash. The update stays
   * unconfirmed.
   */
  async unmarkStarting(name: string): Promise<void> {
    await rm(this.work('trying', name), { force: true });
  }

  async confirm(name: string): Promise<void> {
    await this.discard(this.work('previous', name));
    await this.unmarkStarting(name);
  }

  async rollBack(name: string): Promise<void> {
    await this.discard(this.dirOf(name));
    await move(this.work('previous', name), this.dirOf(name));
    await this.unmarkStarting(name);
  }

  async remove(name: string, dir: string): Promise<void> {
    await this.unstage(name);
    await this.confirm(name);
    await this.discard(dir);
  }

  /**
   * Stores an unsigned package, and returns its ticket. Being able to write here proves that the
   * request comes from a local user.
   */
  async offer(zip: Buffer): Promise<string> {
    const ticket = randomUUID();
    await makeFolder(this.work('offers'), 0o700);
    await writeFileAtomic(this.work('offers', ticket), zip);
    return ticket;
  }

  async takeOffer(ticket: string): Promise<Buffer | undefined> {
    if (!(await this.namesIn('offers')).includes(ticket)) return undefined;
    const path = this.work('offers', ticket);
    return readFile(path).finally(() => rm(path, { force: true }));
  }

  /** Copies the plugin's data to the new version. The original stays, for use after a rollback. */
  private async copyData(from: string, to: string): Promise<void> {
    const [old, record] = [await readRecord(from), await readRecord(to)];
    const oldFiles = [...(old?.files ?? []), ...(old?.inherited ?? [])];
    const skipped = new Set([
      INSTALL_RECORD,
      ...(record?.files ?? []),
      ...(record?.inherited ? [] : oldFiles),
    ]);
    const kept = (await leavesOf(from)).filter(
      (path) => path.startsWith(DATA_FOLDER) || !skipped.has(path),
    );
    const how = {
      recursive: true,
      verbatimSymlinks: true,
      preserveTimestamps: true,
      mode: constants.COPYFILE_FICLONE,
    };
    await mapLimited(kept, WRITES_AT_ONCE, async (path) => {
      // An interrupted copy may have left a link, which `cp` cannot overwrite. A folder can stay.
      await unlink(join(to, path)).catch(() => undefined);
      await cp(join(from, path), join(to, path), how);
    });
    await syncAll(to, kept);
    if (record?.inherited)
      await this.writeRecord(to, { ...record, inherited: [...new Set(oldFiles)] });
  }

  private writeRecord(dir: string, record: InstallRecord): Promise<void> {
    return writeFileAtomic(join(dir, INSTALL_RECORD), `${JSON.stringify(record)}\n`);
  }

  private async discard(dir: string): Promise<void> {
    if (!existsSync(dir)) return;
    const scrap = this.work('scratch', randomUUID());
    await move(dir, scrap);
    await rm(scrap, { recursive: true, force: true });
  }

  private async namesIn(area: Area): Promise<string[]> {
    return (await readdir(this.work(area)).catch(ifMissing)) ?? [];
  }

  private work(area: Area, name = ''): string {
    return join(this.root, '.work', area, name);
  }
}
