// What the parts of one torrent's swarm share, and the one sink to which they all report.
import type { RateMeter } from '../wire/rate-meter.js';
import type { BanList } from './ban-list.js';
import type { Swarms, SwarmServices } from './services.js';
import type { Direction, Bandwidth } from './bandwidth.js';

/** Everything that a swarm reports to its torrent. Each part of the swarm calls it directly. */
export interface SwarmSink {
  /** A piece has been verified and written. */
  gotPiece(piece: number): void;
  /** The last missing piece layer of a v2 torrent has come. */
  gotLayers(): void;
  /** A magnet's info dictionary has come. Returns false if it is not this torrent's. */
  gotInfo(bytes: Buffer): boolean;
  /** A search has found peers to dial while the torrent is idle. */
  gotAddresses(): void;
  /** Reports something that the user should know. */
  notice(message: string): void;
  diskFailed(error: unknown): void;
}

export interface SwarmContext {
  readonly services: SwarmServices;
  readonly swarms: Swarms;
  readonly sink: SwarmSink;
  readonly bans: BanList;
  readonly bandwidths: Record<Direction, Bandwidth>;
  /** The payload that has moved since the coordinator was made. */
  readonly meters: Record<Direction, RateMeter>;
}

export function countPayload(context: SwarmContext, direction: Direction, bytes: number): void {
  context.meters[direction].total += bytes;
  context.services.payloadTotals[direction].total += bytes;
}
