import { signal } from '@preact/signals';
import type { TorrentStatuses } from '../lib/actions.js';

/** The info-hashes of the selected torrents. Actions apply only to those that the filter shows. */
export const selected = signal<ReadonlySet<string>>(new Set());
/** The info-hash of the row that has the keyboard cursor. */
export const cursor = signal<string | undefined>(undefined);
/** The row from which Shift extends the selection. */
let anchor: string | undefined;

export const selectedAmong = (rows: TorrentStatuses): TorrentStatuses =>
  rows.filter(({ infoHash }) => selected.value.has(infoHash));

export function selectAll(rows: TorrentStatuses): void {
  selected.value = new Set(rows.map(({ infoHash }) => infoHash));
}

export function selectRow(
  rows: TorrentStatuses,
  infoHash: string,
  how: 'only' | 'toggle' | 'range' | 'cursor-only',
): void {
  cursor.value = infoHash;
  if (how === 'cursor-only') return;
  const ends = [anchor, infoHash].map((end) => rows.findIndex((row) => row.infoHash === end));
  if (how === 'range' && !ends.includes(-1)) {
    selectAll(rows.slice(Math.min(...ends), Math.max(...ends) + 1));
    return;
  }
  anchor = infoHash;
  const next = new Set(how === 'toggle' ? selected.value : []);
  if (!next.delete(infoHash)) next.add(infoHash);
  selected.value = next;
}
