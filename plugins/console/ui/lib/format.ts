import { formatBytes } from '../../../../core/util/text.js';

export * from '../../../../core/util/text.js';

export const formatRate = (rate: number): string => `${formatBytes(Math.round(rate))}/s`;

/** Leaves a rate of zero blank, so that the active rows of a table stand out. */
export const rateOrBlank = (rate: number): string => (rate >= 1 ? formatRate(rate) : '');

/** Rounded down, so that 100% means complete. */
export const formatPercent = (share: number): string =>
  `${(Math.floor(share * 1000) / 10).toFixed(share > 0 && share < 1 ? 1 : 0)}%`;

const NETWORK_NAMES: Record<string, string> = {
  both: 'Both',
  utp: 'µTP',
};

/** Also of a protocol. */
export const networkName = (network: string): string =>
  NETWORK_NAMES[network] ?? network.toUpperCase();

export const formatDate = (time: number): string =>
  new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });

export const sentence = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

export const messageOf = (error: unknown): string =>
  error instanceof Error ? error.message : String(error);
