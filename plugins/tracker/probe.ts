import { inject, injectable } from 'inversify';
import { describeError } from '../../core/api/index.js';
import { withB32Host } from '../i2p/api/index.js';
import { displayUrl } from '../net/api/index.js';
import { formatAddress, IP_NETWORK, newPeerId } from '../snark/api/index.js';
import { newKey, PEERS_WANTED } from './announcer.js';
import type { TrackerProbe, TrackerReport } from './api/index.js';
import { TrackerClient } from './client.js';
import type { Announce } from './protocol.js';

/** Trackers refuse an announce without a port. Nothing listens on this one, so we leave at once. */
const UNUSED_PORT = 65_535;

@injectable()
export class AnnouncingProbe implements TrackerProbe {
  constructor(@inject(TrackerClient) private readonly client: TrackerClient) {}

  async ask(
    text: string,
    infoHash: string,
    left: number,
    network = IP_NETWORK,
  ): Promise<TrackerReport> {
    const { client } = this;
    const url = withB32Host(text);
    const target = { url, network };
    const request: Announce = {
      infoHash,
      peerId: newPeerId(),
      key: newKey(),
      port: UNUSED_PORT,
      uploaded: 0,
      downloaded: 0,
      left,
      event: 'started',
      wanted: PEERS_WANTED,
    };
    const blank = { url: displayUrl(url), error: null, warning: null, peers: [] };
    try {
      const reply = await client.announce(target, request);
      const leaving: Announce = {
        ...request,
        event: 'stopped',
        wanted: 0,
        trackerId: reply.trackerId,
      };
      await client.announce(target, leaving).catch(() => undefined);
      // The scrape comes after `stopped`, so that its counts do not include us.
      const counts = await client.scrape(target, infoHash).catch(() => reply);
      const peers = reply.peers.filter(({ port }) => port !== UNUSED_PORT);
      return {
        ...blank,
        warning: reply.warning,
        seeders: counts.seeders ?? reply.seeders,
        leechers: counts.leechers ?? reply.leechers,
        completed: counts.completed,
        peers: [...new Map(peers.map((peer) => [formatAddress(peer), peer])).values()],
      };
    } catch (error) {
      return {
        ...blank,
        error: describeError(error),
        seeders: null,
        leechers: null,
        completed: null,
      };
    }
  }
}
