// Every torrent's status, kept current by the event stream.
import { signal } from '@preact/signals';
import type { TorrentStatus } from '../../../snark/api/index.js';
import type { DeclarationsReply } from '../../api/index.js';
import { api, readAll } from './api.js';
import { onEvent, session } from './events.js';
import { messageOf, sentence } from './format.js';
import { toast } from './toasts.js';

const RELOAD_DELAY_MS = 300;
const RETRY_MS = 3000;
const MAX_FOLDERS = 50;

interface EventData {
  infoHash: string;
  name: string;
  message?: string;
}

/** Each torrent's status by info-hash. Undefined until the list has loaded. */
export const torrents = signal<ReadonlyMap<string, TorrentStatus> | undefined>(undefined);
/** The declared torrent options and actions. They are loaded together with the list of torrents. */
export const declared = signal<DeclarationsReply>({ options: [], actions: [], networks: [] });
export const loadError = signal<string | undefined>(undefined);

let all = new Map<string, TorrentStatus>();
/**
 * The changes that events have reported while the list is loading. Null means that the torrent was
 * removed.
 */
let changesDuringLoad: Map<string, TorrentStatus | null> | undefined;
let reloadTimer: number | undefined;
let frame = 0;
let eventCount = 0;

function publish(): void {
  cancelAnimationFrame(frame);
  if (torrents.peek()) frame = requestAnimationFrame(() => (torrents.value = new Map(all)));
}

function put(infoHash: string, status: TorrentStatus | null): void {
  changesDuringLoad?.set(infoHash, status);
  if (status) all.set(infoHash, status);
  else all.delete(infoHash);
}

async function load(): Promise<void> {
  clearTimeout(reloadTimer);
  const changes = (changesDuringLoad = new Map<string, TorrentStatus | null>());
  try {
    const [list, declarations] = await Promise.all([
      readAll<TorrentStatus>('/torrents'),
      api.get<DeclarationsReply>('/declarations'),
    ]);
    if (changesDuringLoad !== changes) return;
    changesDuringLoad = undefined;
    all = new Map(list.map((status) => [status.infoHash, status]));
    for (const [infoHash, status] of changes) put(infoHash, status);
    declared.value = declarations;
    loadError.value = undefined;
    torrents.value = new Map(all);
  } catch (error) {
    loadError.value = sentence(messageOf(error));
    // Do not retry while snark is stopped: a `reset` event comes when it starts again.
    if (session.value !== null) loadIn(RETRY_MS);
  }
}

function loadIn(ms: number): void {
  clearTimeout(reloadTimer);
  reloadTimer = window.setTimeout(() => void load(), ms);
}

function update(statuses: TorrentStatus[]): void {
  for (const status of statuses) {
    const before = all.get(status.infoHash)?.queuePosition ?? status.queuePosition;
    // The other torrents' queue positions have changed too, but no event is sent for them.
    if (before !== status.queuePosition) loadIn(RELOAD_DELAY_MS);
    put(status.infoHash, status);
  }
  publish();
}

/**
 * Shows the status that a request returns, unless an event, which may be newer, arrived during the
 * request.
 */
export async function showResult(request: Promise<TorrentStatus | undefined>): Promise<void> {
  const before = eventCount;
  const status = await request;
  if (status && eventCount === before) update([status]);
}

for (const type of ['torrents', 'removed']) onEvent(type, () => eventCount++);
onEvent('reset', () => void load());
// Starting or stopping a plugin adds or removes its options, without an event for each torrent.
onEvent('plugin', () => loadIn(RELOAD_DELAY_MS));
onEvent('torrents', update);
onEvent('removed', ({ infoHash }: EventData) => {
  put(infoHash, null);
  publish();
  loadIn(RELOAD_DELAY_MS);
});
onEvent('finished', ({ name }: EventData) => toast(`Finished ${name}`));
onEvent('notice', ({ name, message = '' }: EventData) => toast(`${name}: ${message}`));
onEvent('failed', ({ name, message = '' }: EventData) => toast(`${name}: ${message}`, 'error'));

/** The download folders of the current torrents, which folder fields offer as suggestions. */
export const foldersInUse = (): string[] =>
  [...new Set([...all.values()].map(({ dir }) => dir))].slice(0, MAX_FOLDERS).sort();
