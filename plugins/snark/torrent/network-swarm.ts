import type { PeerAddress } from '../api/address.js';
import type { Swarm, SwarmPeer } from '../api/swarm.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import type { Networks } from '../networks/networks.js';
import type { Peer } from '../wire/peer.js';
import { newPeerId } from '../wire/peer-id.js';
import type { TorrentRecord } from './record.js';

/** What a NetworkSwarm needs from its torrent. */
export interface NetworkSwarmOwner extends Pick<
  Swarm,
  'starved' | 'progress' | 'offerInfo' | 'dropPeers'
> {
  readonly record: TorrentRecord;
  readonly metainfo: Metainfo | undefined;
  readonly peers: ReadonlySet<Peer>;
  readonly networks: Networks;
  port(network: string): number;
  addPeers(swarm: Swarm, addresses: readonly PeerAddress[], source: string): void;
}

/** A torrent under one hash on one network. It shows nothing of the torrent's other networks. */
export class NetworkSwarm implements Swarm {
  private id: Buffer | undefined;

  constructor(
    private readonly torrent: NetworkSwarmOwner,
    readonly network: string,
    readonly infoHash: string,
    /** For a hybrid's second hash, the swarm of its first hash. The two share a peer id. */
    private readonly first?: NetworkSwarm,
  ) {}

  get name(): string {
    return this.torrent.record.name;
  }

  get private(): boolean {
    return this.torrent.record.private;
  }

  get trackers(): string[][] {
    const { networks } = this.torrent;
    const { trackers } = this.torrent.record;
    const isOurs = (url: string): boolean => networks.forUrl(url, this.network) !== undefined;
    if (trackers.every((tier) => tier.every(isOurs))) return trackers;
    return trackers.map((tier) => tier.filter(isOurs)).filter((tier) => tier.length > 0);
  }

  get nodes(): PeerAddress[] {
    const { network } = this;
    const { networks } = this.torrent;
    return (this.torrent.metainfo?.nodes ?? [])
      .filter(({ host }) => networks.overlayOfHost(host) === networks.overlayOf(network))
      .map((node) => ({ ...node, network }));
  }

  get peerId(): Buffer {
    return this.first?.peerId ?? (this.id ??= newPeerId());
  }

  get port(): number {
    return this.torrent.port(this.network);
  }

  get starved(): boolean {
    return this.torrent.starved;
  }

  get partialSeed(): boolean {
    const { phase, lacking } = this.torrent.record;
    return phase === 'finished' && lacking > 0;
  }

  progress(): { uploaded: number; downloaded: number; left: number } {
    return this.torrent.progress();
  }

  peers(): SwarmPeer[] {
    const peers = [...this.torrent.peers];
    return peers.flatMap(({ identity: { listenAddress: address }, wantsNothing, dialled }) =>
      address?.network === this.network
        ? { address, seed: wantsNothing, outgoing: dialled !== undefined }
        : [],
    );
  }

  info(): Buffer | undefined {
    return this.torrent.metainfo?.infoBytes;
  }

  offerInfo(bytes: Buffer): boolean {
    return this.torrent.offerInfo(bytes);
  }

  addPeers(addresses: readonly PeerAddress[], source: string): void {
    const ours = addresses.filter(({ network }) => network === this.network);
    this.torrent.addPeers(this, ours, source);
  }

  dropPeers(): void {
    this.torrent.dropPeers();
  }
}
