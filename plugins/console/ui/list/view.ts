// Which torrents the list shows, and in what order. Both are kept while another page is open.
import { signal } from '@preact/signals';
import type { TorrentStatus } from '../../../snark/api/index.js';
import { SORT_KEYS } from '../../api/replies.js';
import { hostsOf } from '../lib/tracker-hosts.js';

export type SortKey = (typeof SORT_KEYS)[number];

export const NO_FILTER = { search: '', state: '', label: '', tracker: '' };
export const filter = signal(NO_FILTER);

const ORDER_KEY = 'boojum.order';
const [savedKey, savedReverse] = localStorage.getItem(ORDER_KEY)?.split(' ') ?? [];
/** The sort order is saved in localStorage, so it survives a reload. */
export const order = signal({
  key: SORT_KEYS.find((key) => key === savedKey) ?? 'queuePosition',
  reverse: savedReverse === 'true',
});
order.subscribe(({ key, reverse }) => localStorage.setItem(ORDER_KEY, `${key} ${String(reverse)}`));

const fold = (text: string): string => text.normalize().toLowerCase();
const collator = new Intl.Collator(undefined, { numeric: true });

export const isActive = ({ peers, activity }: TorrentStatus): boolean =>
  peers > 0 || activity !== null;

export function filterAndSort(all: TorrentStatus[]): TorrentStatus[] {
  const { search, state, label, tracker } = filter.value;
  const { key, reverse } = order.value;
  const words = fold(search).match(/\S+/g) ?? [];
  const fits = (torrent: TorrentStatus): boolean =>
    (!state || (state === 'active' ? isActive(torrent) : torrent.state === state)) &&
    (!label || torrent.labels.includes(label)) &&
    (!tracker || hostsOf(torrent).includes(tracker)) &&
    words.every(
      (word) =>
        fold(torrent.name).includes(word) ||
        (word.length >= 6 && torrent.infoHash.startsWith(word)),
    );
  function compare(a: string | number | null, b: string | number | null): number {
    // Null sorts last in both directions.
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    return (
      (typeof a === 'string' ? collator.compare(a, String(b)) : a - Number(b)) * (reverse ? -1 : 1)
    );
  }
  return all
    .filter(fits)
    .sort((a, b) => compare(a[key], b[key]) || a.queuePosition - b.queuePosition);
}
