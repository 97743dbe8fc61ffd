// The torrents that are listed in the Add dialog and have not been added yet.
import { signal } from '@preact/signals';
import type { FilePriority, OptionValue, TorrentStatus } from '../../../snark/api/index.js';
import type { PreviewReply } from '../../api/index.js';
import { api } from '../lib/api.js';
import { messageOf, sentence } from '../lib/format.js';
import { showResult } from '../lib/torrents.js';

export interface PendingTorrent {
  /** A .torrent file, or a URL, magnet link or info-hash. */
  source: File | string;
  preview?: PreviewReply;
  error?: string;
  skipped: ReadonlySet<number>;
}

/**
 * The values of the Add dialog's fields. At run time it also has each declared option that was
 * edited.
 */
export interface AddForm {
  dir?: string;
  network?: string;
  peers: string[];
  paused: boolean;
}

export const items = signal<PendingTorrent[]>([]);

export function updateItem(
  source: PendingTorrent['source'],
  change: Partial<PendingTorrent>,
): void {
  items.value = items.value.map((item) => (item.source === source ? { ...item, ...change } : item));
}

export function removeItem(source: PendingTorrent['source']): void {
  items.value = items.value.filter((item) => item.source !== source);
}

const fail = (source: PendingTorrent['source'], error: unknown): void =>
  updateItem(source, { error: sentence(messageOf(error)) });

/** A URL is the only kind of source whose preview needs a request to another host. */
export const isUrl = (source: PendingTorrent['source']): boolean =>
  typeof source === 'string' && /^https?:/i.test(source);

export function loadPreview(source: PendingTorrent['source'], network?: string): Promise<void> {
  const request =
    source instanceof File
      ? api.post<PreviewReply>('/preview/upload', source)
      : api.post<PreviewReply>('/preview', { source, network });
  return request.then(
    (preview) => updateItem(source, { preview, error: undefined }),
    (error: unknown) => fail(source, error),
  );
}

/**
 * Lists and previews new sources. A URL is not fetched yet, since the user may still choose another
 * network for it.
 */
export async function appendItems(sources: PendingTorrent['source'][]): Promise<void> {
  const fresh = [...new Set(sources)].filter(
    (source) => !items.value.some((item) => item.source === source),
  );
  items.value = [
    ...items.value,
    ...fresh.map((source) => ({ source, skipped: new Set<number>() })),
  ];
  for (const source of fresh) if (!isUrl(source)) await loadPreview(source);
}

async function addOne(
  { source, skipped, preview }: PendingTorrent,
  options: AddForm,
): Promise<TorrentStatus> {
  if (typeof source === 'string') {
    const priorities = preview?.files?.map(({ index }): FilePriority =>
      skipped.has(index) ? 'skip' : 'normal',
    );
    return api.post('/torrents', {
      ...options,
      source,
      priorities: skipped.size > 0 ? priorities : undefined,
    });
  }
  // A long list of priorities does not fit in the query string. So the torrent is added paused, its
  // files are skipped with a second request, and then it is resumed.
  const fields = { ...options, paused: options.paused || skipped.size > 0 };
  const query = Object.entries<OptionValue | undefined>(fields).flatMap(([key, values]) =>
    [values ?? []].flat().map((value) => [key, String(value)]),
  );
  const added = await api.post<TorrentStatus>(
    `/torrents/upload?${new URLSearchParams(query).toString()}`,
    source,
  );
  if (skipped.size === 0) return added;
  const path = `/torrents/${added.infoHash}`;
  const chosen = await api.patch<TorrentStatus>(`${path}/files`, {
    files: [...skipped],
    priority: 'skip',
  });
  return options.paused ? chosen : api.post(`${path}/resume`);
}

/**
 * Adds every listed torrent. One that fails stays listed, with its error. Resolves to true if none
 * failed.
 */
export async function addAll(options: AddForm): Promise<boolean> {
  for (const item of items.value) {
    try {
      await showResult(addOne(item, options));
      removeItem(item.source);
    } catch (error) {
      fail(item.source, error);
    }
  }
  return items.value.length === 0;
}
