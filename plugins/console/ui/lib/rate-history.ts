// The router keeps no rate history for a single torrent, so the console records one while it is
// open.
import { signal } from '@preact/signals';
import type { RateSample } from '../../../snark/api/index.js';
import { torrents } from './torrents.js';

export const HISTORY_SECONDS = 120;

/** Rate samples by info-hash, for the torrents that have transferred data recently. */
export const rateHistory = signal<ReadonlyMap<string, readonly RateSample[]>>(new Map());

const isMoving = (rates: Omit<RateSample, 'time'>): boolean =>
  rates.downloadRate + rates.uploadRate > 0;

setInterval(() => {
  const time = Date.now();
  const next = new Map<string, RateSample[]>();
  for (const torrent of document.hidden ? [] : (torrents.peek()?.values() ?? [])) {
    const { infoHash, downloadRate, uploadRate } = torrent;
    const before = rateHistory.peek().get(infoHash);
    if (!isMoving(torrent) && !before?.some(isMoving)) continue;
    const kept = before?.slice(-HISTORY_SECONDS) ?? [];
    next.set(infoHash, [...kept, { time, downloadRate, uploadRate }]);
  }
  rateHistory.value = next;
}, 1000);
