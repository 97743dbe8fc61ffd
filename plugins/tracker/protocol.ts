import type { Scheduler } from '../../core/api/index.js';
import type { PeerAddress, Transport } from '../snark/api/index.js';
import type { SharedHttp } from './shared-http.js';

/** The most peers that are taken from one reply. */
export const MAX_PEERS = 1000;
const MAX_MESSAGE_LENGTH = 500;

export type AnnounceEvent = 'started' | 'completed' | 'stopped' | 'none';

export interface Announce {
  /** The info-hash in hex. */
  infoHash: string;
  peerId: Buffer;
  /** Lets the tracker recognise us when our address changes, or when we have two (BEP 7). */
  key: number;
  port: number;
  uploaded: number;
  downloaded: number;
  left: number;
  event: AnnounceEvent;
  /** BEP 21: we have every file that the user wants, but not the whole torrent. */
  partialSeed?: boolean | undefined;
  wanted: number;
  /** Given by the tracker, and sent back to it. */
  trackerId?: Buffer | undefined;
}

export interface Counts {
  seeders: number | null;
  leechers: number | null;
  completed: number | null;
}

export interface AnnounceReply extends Counts {
  peers: PeerAddress[];
  intervalSeconds: number | null;
  minIntervalSeconds: number | null;
  warning: string | null;
  trackerId: Buffer | undefined;
}

/** One host of a tracker, and the means to reach it. */
export interface Endpoint {
  url: URL;
  host: string;
  transport: Transport;
  scheduler: Scheduler;
  signal: AbortSignal;
  http: SharedHttp;
}

export interface TrackerProtocol {
  announce(endpoint: Endpoint, request: Announce): Promise<AnnounceReply>;
  scrape(endpoint: Endpoint, infoHash: string): Promise<Counts>;
}

export const trackerText = (bytes: Buffer): string =>
  bytes.toString('utf8', 0, MAX_MESSAGE_LENGTH).replace(/\0+$/, '').trim();

/** The tracker answered with a failure reason. */
export class TrackerRefusal extends Error {
  constructor(reason: Buffer) {
    super(`it refused: ${trackerText(reason) || 'no reason given'}`);
  }
}
