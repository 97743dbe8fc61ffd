// Converts between Transmission's units and Boojum's. In Transmission a limit of 0 allows nothing,
// and in Boojum it means no limit.
import { LEAST_SEED_RATIO } from 'boojum/api';

export interface Unit {
  toRpc(ours: number): number;
  fromRpc(theirs: number): number;
}

const KILOBYTE = 1000;
const LEAST_MINUTES = 0.001;

export const SPEED: Unit = {
  toRpc: (rate) => Math.round(rate / KILOBYTE),
  fromRpc: (kilobytes) => Math.max(1, Math.round(kilobytes * KILOBYTE)),
};

export const RATIO: Unit = {
  toRpc: (ratio) => (ratio <= LEAST_SEED_RATIO ? 0 : ratio),
  fromRpc: (ratio) => Math.max(ratio, LEAST_SEED_RATIO),
};

export const MINUTES: Unit = {
  toRpc: Math.round,
  fromRpc: (minutes) => Math.max(minutes, LEAST_MINUTES),
};

/** What Transmission shows in a limit that has never been set. */
export const UNSET = { speed: 100, ratio: 2, idleMinutes: 30 };

export const UNITS = {
  'speed-bytes': KILOBYTE,
  'speed-units': ['kB/s', 'MB/s', 'GB/s', 'TB/s'],
  'size-bytes': KILOBYTE,
  'size-units': ['kB', 'MB', 'GB', 'TB'],
  'memory-bytes': 1024,
  'memory-units': ['KiB', 'MiB', 'GiB', 'TiB'],
};

/** 0 stands for never. */
export const unixTime = (ms: number | null): number => Math.floor((ms ?? 0) / 1000);

/** Truncates to four decimals. Rounding could show 100% before a download is complete. */
export const fraction = (value: number): number => Math.floor(value * 10_000) / 10_000;
