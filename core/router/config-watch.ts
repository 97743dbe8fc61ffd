import { watch, type FSWatcher } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Disposable } from '../api/disposable.js';
import { CLIENTS_FOLDER } from '../clients/clients-config.js';
import { isConfigName, listConfigFiles } from '../config/config-file.js';
import { looksLikeConfig } from '../config/stray-files.js';
import type { Host } from './host.js';

/**
 * The wait before a changed file is read. An editor may empty or remove it for a moment as it
 * saves.
 */
const SETTLE_MS = 250;
/**
 * The files are also polled, because the system reports no changes for links and network folders.
 */
const POLL_MS = 15_000;

async function readFolder(dir: string): Promise<string> {
  const read = async (name: string): Promise<string> =>
    name + (await readFile(join(dir, name), 'latin1').catch(() => ''));
  return (await Promise.all((await listConfigFiles(dir)).map(read))).join();
}

function watchFolder(dir: string, changed: (name: string) => void): FSWatcher[] {
  try {
    return [watch(dir, (_, name) => changed(name ?? '')).on('error', () => undefined)];
  } catch {
    // The folder is absent, or the system is out of watches. Polling still finds the changes.
    return [];
  }
}

/** Watches the home folder's config files, and applies edits to them. */
export async function watchConfig({ home, config, scheduler, warn }: Host): Promise<Disposable> {
  const clientsDir = join(home, CLIENTS_FOLDER);
  let clients = await readFolder(clientsDir);
  let watchers: FSWatcher[] = [];
  let watched = '';
  const watchFolders = (): void => {
    const dirs = [home, ...config.strayFolders.map((name) => join(home, name))];
    if (String(dirs) === watched) return;
    watched = String(dirs);
    for (const watcher of watchers) watcher.close();
    watchers = dirs.flatMap((dir) =>
      watchFolder(dir, (name) => {
        if (dir !== home || isConfigName(name) || looksLikeConfig(name)) reload.force(SETTLE_MS);
      }),
    );
  };
  const reload = scheduler.timer(async () => {
    for (const line of await config.reload()) warn(line);
    if (poll.pending) watchFolders();
    const before = clients;
    clients = await readFolder(clientsDir);
    if (clients !== before)
      warn(`${CLIENTS_FOLDER} has changed, and needs a restart to take effect`);
  });
  const poll = scheduler.every(POLL_MS, () => reload.schedule(SETTLE_MS));
  watchFolders();
  // Catches an edit that was made while the router was starting.
  reload.force(SETTLE_MS);
  return {
    dispose() {
      for (const watcher of watchers) watcher.close();
      poll.cancel();
      reload.cancel();
    },
  };
}
