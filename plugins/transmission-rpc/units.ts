// Between Transmission's numbers and Boojum's. There 0 means "nothing", and here "no limit".
import { LEAST_SEED_RATIO } from 'boojum/api';

export interface Unit {
  show(ours: number): number;
  take(theirs: number): number;
}

const KILOBYTE = 1000;
const LEAST_MINUTES = 0.001;

export const SPEED: Unit = {
  show: (rate) => Math.round(rate / KILOBYTE),
  take: (kilobytes) => Math.max(1, Math.round(kilobytes * KILOBYTE)),
};

export const RATIO: Unit = {
  show: (ratio) => (ratio <= LEAST_SEED_RATIO ? 0 : ratio),
  take: (ratio) => Math.max(ratio, LEAST_SEED_RATIO),
};

export const MINUTES: Unit = {
  show: Math.round,
  take: (minutes) => Math.max(minutes, LEAST_MINUTES),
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

/** Cut short and not rounded, so that nothing reads as whole before it is. */
export const fraction = (value: number): number => Math.floor(value * 10_000) / 10_000;
