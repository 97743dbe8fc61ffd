// The torrents that wait in the Add dialog.
import { signal } from '@preact/signals';
import type { FilePriority, OptionValue, TorrentStatus } from '../../../snark/api/index.js';
import type { PreviewReply } from '../../api/index.js';
import { api } from '../lib/api.js';
import { messageOf, sentence } from '../lib/format.js';
import { showResult } from '../lib/torrents.js';

export interface Item {
  /** A .torrent file, or a URL, magnet link or info-hash. */
  source: File | string;
  preview?: PreviewReply;
  error?: string;
  skipped: ReadonlySet<number>;
}

/** It also holds the options that the user edited, by their keys. */
export interface AddOptions {
  dir?: string;
  network?: string;
  peers: string[];
  paused: boolean;
}

export const items = signal<Item[]>([]);

export function amend(source: Item['source'], change: Partial<Item>): void {
  items.value = items.value.map((item) => (item.source === source ? { ...item, ...change } : item));
}

export function drop(source: Item['source']): void {
  items.value = items.value.filter((item) => item.source !== source);
}

const fail = (source: Item['source'], error: unknown): void =>
  amend(source, { error: sentence(messageOf(error)) });

/** Only these take a request to another host to read. */
export const isUrl = (source: Item['source']): boolean =>
  typeof source === 'string' && /^https?:/i.test(source);

export function lookInside(source: Item['source'], network?: string): Promise<void> {
  const asking =
    source instanceof File
      ? api.post<PreviewReply>('/preview/upload', source)
      : api.post<PreviewReply>('/preview', { source, network });
  return asking.then(
    (preview) => amend(source, { preview, error: undefined }),
    (error: unknown) => fail(source, error),
  );
}

/** A URL is not fetched yet, since the user may be about to choose I2P for it. */
export async function offer(sources: Item['source'][]): Promise<void> {
  const fresh = [...new Set(sources)].filter(
    (source) => !items.value.some((item) => item.source === source),
  );
  items.value = [
    ...items.value,
    ...fresh.map((source) => ({ source, skipped: new Set<number>() })),
  ];
  for (const source of fresh) if (!isUrl(source)) await lookInside(source);
}

async function addOne(
  { source, skipped, preview }: Item,
  options: AddOptions,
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
  // A long choice of files does not fit in a URL, so it is made while the torrent is paused.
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

/** Those that fail stay, each with its reason. Resolves to whether all went in. */
export async function addAll(options: AddOptions): Promise<boolean> {
  for (const item of items.value) {
    try {
      await showResult(addOne(item, options));
      drop(item.source);
    } catch (error) {
      fail(item.source, error);
    }
  }
  return items.value.length === 0;
}
