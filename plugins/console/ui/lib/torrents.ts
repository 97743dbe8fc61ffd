// Every torrent's status, kept current by the event stream.
import { signal } from '@preact/signals';
import type { TorrentStatus } from '../../../snark/api/index.js';
import type { DeclarationsReply } from '../../api/index.js';
import { api } from './api.js';
import { onEvent, session } from './events.js';
import { messageOf, sentence } from './format.js';
import { readAll } from './pages.js';
import { toast } from './toasts.js';

const RENUMBER_MS = 300;
const RETRY_MS = 3000;
const MAX_FOLDERS = 50;

interface News {
  infoHash: string;
  name: string;
  message?: string;
}

/** By info-hash. Undefined until they have been read. */
export const torrents = signal<ReadonlyMap<string, TorrentStatus> | undefined>(undefined);
/** The options and actions that exist. They are read with the torrents, whose fields they describe. */
export const declared = signal<DeclarationsReply>({ options: [], actions: [] });
export const loadError = signal<string | undefined>(undefined);

let all = new Map<string, TorrentStatus>();
/** What has changed since the reading in progress began. Null is a removal. */
let overtaken: Map<string, TorrentStatus | null> | undefined;
let reloadTimer: number | undefined;
let frame = 0;
let eventCount = 0;

function publish(): void {
  cancelAnimationFrame(frame);
  if (torrents.peek()) frame = requestAnimationFrame(() => (torrents.value = new Map(all)));
}

function put(infoHash: string, status: TorrentStatus | null): void {
  overtaken?.set(infoHash, status);
  if (status) all.set(infoHash, status);
  else all.delete(infoHash);
}

async function load(): Promise<void> {
  clearTimeout(reloadTimer);
  const changes = (overtaken = new Map<string, TorrentStatus | null>());
  try {
    const [list, declarations] = await Promise.all([
      readAll<TorrentStatus>('/torrents'),
      api.get<DeclarationsReply>('/declarations'),
    ]);
    if (overtaken !== changes) return;
    overtaken = undefined;
    all = new Map(list.map((status) => [status.infoHash, status]));
    for (const [infoHash, status] of changes) put(infoHash, status);
    declared.value = declarations;
    loadError.value = undefined;
    torrents.value = new Map(all);
  } catch (error) {
    loadError.value = sentence(messageOf(error));
    // When snark starts again, a reset says so.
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
    // The others shift in the queue without an event.
    if (before !== status.queuePosition) loadIn(RENUMBER_MS);
    put(status.infoHash, status);
  }
  publish();
}

/** Shows a request's answer at once, unless an event that may be newer has come in the meantime. */
export async function showResult(request: Promise<TorrentStatus | undefined>): Promise<void> {
  const before = eventCount;
  const status = await request;
  if (status && eventCount === before) update([status]);
}

for (const type of ['torrents', 'removed']) onEvent(type, () => eventCount++);
onEvent('reset', () => void load());
// A plugin's options come and go with it, and no event is sent for each torrent.
onEvent('plugin', () => loadIn(RENUMBER_MS));
onEvent('torrents', update);
onEvent('removed', ({ infoHash }: News) => {
  put(infoHash, null);
  publish();
  loadIn(RENUMBER_MS);
});
onEvent('finished', ({ name }: News) => toast(`Finished ${name}`));
onEvent('notice', ({ name, message = '' }: News) => toast(`${name}: ${message}`));
onEvent('failed', ({ name, message = '' }: News) => toast(`${name}: ${message}`, 'error'));

/** To suggest where a folder is asked for. */
export const foldersInUse = (): string[] =>
  [...new Set([...all.values()].map(({ dir }) => dir))].slice(0, MAX_FOLDERS).sort();
