import { extensionPoint, type Disposable } from '../../../core/api/index.js';
import type { Transport } from '../../snark/api/index.js';
import type { SamSession } from './sam.js';

/** The Transport of `i2p`, or of `i2p-linked`. */
export interface I2pTransport extends Transport {
  /** Where public torrents are announced besides their own trackers. */
  readonly openTrackers: readonly string[];
  /** Opened by the first call. Do not close it or call its `accept`: the Transport owns it. */
  session(): SamSession;
  /** Calls the listener when a lost session has been replaced by one with a new destination. */
  onRenewal(listener: () => void): Disposable;
}

export const isI2pTransport = (transport: Transport): transport is I2pTransport =>
  'session' in transport;

/** For plugins that can serve on I2P, and that also run without it. */
export interface I2pSites {
  /** Opens a session whose destination is saved under `name`, one word. No torrent shares it. */
  open(name: string): Promise<SamSession>;
}
export const I2pSites = extensionPoint<I2pSites>('i2p.I2pSites');
