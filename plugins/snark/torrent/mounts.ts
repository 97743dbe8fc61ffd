// A torrent remembers which drive each of its folders is on, so that it never writes into the bare
// mount point that is left when the drive is not mounted.
import type { StorageProvider } from '../api/storage.js';
import { Fault } from './fault.js';
import type { TorrentRecord } from './record.js';

const NO_MOUNT = '';

function setMount(record: TorrentRecord, folder: string, mountPoint: string | undefined): void {
  if (record.mounts?.[folder] === mountPoint) return;
  const { dir, location, moveTo } = record;
  const inUse = [dir, location, moveTo?.dir, moveTo?.location];
  const kept = Object.entries(record.mounts ?? {}).filter(
    ([each]) => each !== folder && inUse.includes(each),
  );
  if (mountPoint !== undefined) kept.push([folder, mountPoint]);
  record.mounts = kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

/** Returns a Fault if the folder's drive is not mounted. The record notes the mount point. */
export async function findUnmounted(
  record: TorrentRecord,
  folder: string,
  provider: StorageProvider,
): Promise<Fault | undefined> {
  const known = record.mounts?.[folder];
  const now = (await provider.mountPointOf?.(folder)) ?? undefined;
  for (const mountPoint of new Set([known, now])) {
    if (!mountPoint || (await provider.isMounted?.(mountPoint)) !== false) continue;
    if (known === NO_MOUNT) return undefined;
    setMount(record, folder, mountPoint);
    return new Fault('missing', `the drive at ${mountPoint} is not mounted`, { mountPoint });
  }
  if (now !== undefined) setMount(record, folder, now);
  return undefined;
}

export async function assertMounted(
  record: TorrentRecord,
  folder: string,
  provider: StorageProvider,
): Promise<void> {
  const fault = await findUnmounted(record, folder, provider);
  if (fault) throw fault;
}

/** Lets the folder be used with no drive mounted, until one is seen there again. */
export function expectNoMount(record: TorrentRecord, folder: string): void {
  setMount(record, folder, NO_MOUNT);
}
