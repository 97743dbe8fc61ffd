import { service } from '../../../core/api/index.js';
import type { PeerAddress } from '../../snark/api/index.js';

/** What one tracker says of a torrent. A count that it does not give is null. */
export interface TrackerReport {
  /** The URL as shown to users, without its passkey. */
  url: string;
  error: string | null;
  warning: string | null;
  seeders: number | null;
  leechers: number | null;
  /** The tracker's count of completed downloads. */
  completed: number | null;
  peers: PeerAddress[];
}

export interface TrackerProbe {
  /** Announces, sends `stopped` and scrapes. `network` defaults to `ip`. It never rejects. */
  ask(url: string, infoHash: string, left: number, network?: string): Promise<TrackerReport>;
}
export const TrackerProbe = service<TrackerProbe>('tracker.TrackerProbe');
