// A torrent's status does not list its trackers, so the tracker filter loads them separately.
import { signal } from '@preact/signals';
import type { TrackerReply } from '../../api/index.js';
import { api } from './api.js';

/** The host names of each torrent's trackers, by info-hash. */
export const trackerHosts = signal<ReadonlyMap<string, readonly string[]>>(new Map());

export async function readTrackerHosts(): Promise<void> {
  const found = new Map<string, string[]>();
  for (const { host, torrents } of await api.get<TrackerReply[]>('/trackers')) {
    for (const infoHash of torrents) found.set(infoHash, [...(found.get(infoHash) ?? []), host]);
  }
  trackerHosts.value = found;
}

export const hostsOf = ({ infoHash }: { infoHash: string }): readonly string[] =>
  trackerHosts.value.get(infoHash) ?? [];
