import type { Metainfo } from '../metainfo/metainfo.js';
import type { PieceLayers } from '../metainfo/piece-layers.js';
import type { HashMessage } from '../wire/hash-messages.js';
import type { Peer } from '../wire/peer.js';
import type { SwarmContext } from './context.js';
import { HashFetcher } from './hash-fetcher.js';
import type { PeerRoster } from './peer-roster.js';

/** What a failed piece's blocks should have hashed to. */
export interface WantedLeaves {
  isOpen(): boolean;
  granted(leaves: Buffer): void;
}

/** What a v2 torrent wants of its peers' hashes: the layers that it lacks, and leaves to trace a lie. */
export class MissingHashes {
  private readonly fetcher: HashFetcher;

  constructor(
    private readonly metainfo: Pick<Metainfo, 'format' | 'geometry'>,
    private readonly layers: PieceLayers,
    { services, sink }: SwarmContext,
    roster: PeerRoster,
  ) {
    this.fetcher = new HashFetcher(services.scheduler, (peer) =>
      roster.ban(peer.identity, 'it sent hashes with a false proof'),
    );
    for (const tree of layers.missing) {
      this.fetcher.fetch({
        tree,
        base: tree.pieceHeight,
        first: 0,
        count: tree.pieceCount,
        isOpen: () => !tree.layer,
        isFor: () => true,
        granted: (layer) => {
          try {
            layers.learn(tree, layer);
            if (layers.complete) sink.gotLayers();
          } catch (error) {
            sink.diskFailed(error);
          }
        },
      });
    }
  }

  add(peer: Peer): void {
    if (this.speaksV2(peer)) this.fetcher.add(peer);
  }

  remove(peer: Peer): void {
    this.fetcher.remove(peer);
  }

  answered(peer: Peer, message: HashMessage): void {
    this.fetcher.answered(peer, message);
  }

  /** For a piece of more than one block. */
  fetchLeaves(piece: number, wanted: WantedLeaves): void {
    const { tree, index } = this.layers.locate(piece);
    const first = index * 2 ** tree.pieceHeight;
    const count = this.metainfo.geometry.blocksIn(piece);
    const isFor = (peer: Peer): boolean => peer.pieces.has(piece);
    this.fetcher.fetch({ ...wanted, tree, base: 0, first, count, isFor });
    this.fetcher.tick();
  }

  tick(): void {
    this.fetcher.tick();
  }

  /** One that came before a bare hash proved to be v2 was not marked so. */
  private speaksV2(peer: Peer): boolean {
    return peer.v2 || this.metainfo.format === 'v2';
  }
}
