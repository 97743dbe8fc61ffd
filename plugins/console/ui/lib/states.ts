import type { TorrentState, TorrentStatus } from '../../../snark/api/index.js';
import type { Tone } from '../components/index.js';
import { sentence } from './format.js';

export const STATES: Record<TorrentState, { text: string; tone: Tone }> = {
  downloading: { text: 'Downloading', tone: 'busy' },
  seeding: { text: 'Seeding', tone: 'good' },
  queued: { text: 'Queued', tone: 'idle' },
  paused: { text: 'Paused', tone: 'idle' },
  checking: { text: 'Checking', tone: 'warn' },
  metadata: { text: 'Metadata', tone: 'warn' },
  missing: { text: 'Data missing', tone: 'bad' },
  error: { text: 'Error', tone: 'bad' },
};

/**
 * Returns how to show a torrent's state. A running check, allocation or move is shown in its place.
 */
export function appearance({ state, progress, activity, peers }: TorrentStatus): {
  text: string;
  tone: Tone;
  progress: number;
} {
  if (activity) return { text: sentence(activity.kind), tone: 'warn', progress: activity.progress };
  if (state === 'downloading' && peers === 0) return { text: 'No peers', tone: 'warn', progress };
  return { ...STATES[state], progress };
}

export const isStopped = ({ state }: TorrentStatus): boolean =>
  ['paused', 'missing', 'error'].includes(state);
