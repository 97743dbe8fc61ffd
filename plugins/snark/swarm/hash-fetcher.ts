import type { HashTree } from '../metainfo/hash-tree.js';
import { heightFor, SHA256_BYTES } from '../metainfo/merkle.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import type { PieceLayers } from '../metainfo/piece-layers.js';
import { encodeHashRequest, type HashMessage, type HashRequest } from '../wire/hash-messages.js';
import { Message, ProtocolError } from '../wire/messages.js';
import type { Peer } from '../wire/peer.js';
import type { SwarmContext } from './context.js';
import type { PeerRoster } from './peer-roster.js';

/** BEP 52 advises this many at most. */
const HASHES_PER_REQUEST = 512;
const REQUESTS_PER_PEER = 32;
/** After this long an unanswered request goes to another peer, and a refused one is retried. */
const RETRY_MS = 5000;

/** A range of hashes that we want from one layer of a file's tree. */
interface WantedHashes {
  tree: HashTree;
  base: number;
  /** The first index. It must be a multiple of `count` rounded up to a power of two. */
  first: number;
  count: number;
  isWanted(): boolean;
  canAsk(peer: Peer): boolean;
  /** Called with the hashes once they have been proved. */
  received(hashes: Buffer): void;
}

interface HashTask {
  readonly job: { wanted: WantedHashes; hashes?: Buffer; tasksLeft: number };
  readonly request: HashRequest;
  /** No other peer is asked before this time. */
  reservedUntil: number;
}

interface HashPeer {
  /** The open requests, by their encoded bytes. Each stays until it is answered, however late. */
  readonly asked: Map<string, HashTask>;
  readonly refused: Set<HashTask>;
  refusedAt: number;
}

const keyOf = (request: HashRequest): string => encodeHashRequest(request).toString('binary');

/** Asks peers for hashes (BEP 52), and accepts only those with a proof up to the file's root. */
export class HashFetcher {
  /** The tasks that were requested longest ago come first. */
  private readonly tasks = new Set<HashTask>();
  private readonly peers = new Map<Peer, HashPeer>();
  private readonly clock: { now(): number };

  constructor(
    private readonly metainfo: Pick<Metainfo, 'format' | 'geometry'>,
    private readonly layers: PieceLayers,
    { services, sink }: SwarmContext,
    private readonly roster: PeerRoster,
  ) {
    this.clock = services.scheduler;
    for (const tree of layers.missing) {
      this.fetch({
        tree,
        base: tree.pieceHeight,
        first: 0,
        count: tree.pieceCount,
        isWanted: () => !tree.layer,
        canAsk: () => true,
        received: (layer) => {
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

  /** Fetches the right hash of each block of a failed piece. The piece must have several blocks. */
  fetchLeaves(piece: number, wanted: Pick<WantedHashes, 'isWanted' | 'received'>): void {
    const { tree, index } = this.layers.locate(piece);
    const first = index * 2 ** tree.pieceHeight;
    const count = this.metainfo.geometry.blocksIn(piece);
    const canAsk = (peer: Peer): boolean => peer.pieces.has(piece);
    this.fetch({ ...wanted, tree, base: 0, first, count, canAsk });
    this.tick();
  }

  /** Queues the requests. They are sent at the next `tick`. */
  private fetch(wanted: WantedHashes): void {
    const { tree, base, first, count } = wanted;
    const job = { wanted, tasksLeft: Math.ceil(count / HASHES_PER_REQUEST) };
    for (let done = 0; done < count; done += HASHES_PER_REQUEST) {
      const length = Math.max(2, Math.min(HASHES_PER_REQUEST, 2 ** heightFor(count - done)));
      const range = { base, index: first + done, length, proofLayers: tree.height - base - 1 };
      this.tasks.add({ job, request: { root: tree.root, ...range }, reservedUntil: 0 });
    }
  }

  add(peer: Peer): void {
    // A peer that joined a magnet before its hash proved to be a v2 hash is not marked as v2.
    const speaksV2 = peer.v2 || this.metainfo.format === 'v2';
    if (!speaksV2 || this.peers.has(peer)) return;
    const hashPeer: HashPeer = { asked: new Map(), refused: new Set(), refusedAt: 0 };
    this.peers.set(peer, hashPeer);
    this.ask(peer, hashPeer);
  }

  remove(peer: Peer): void {
    for (const task of this.peers.get(peer)?.asked.values() ?? []) task.reservedUntil = 0;
    this.peers.delete(peer);
  }

  answered(peer: Peer, { type, request, hashes }: HashMessage): void {
    const hashPeer = this.peers.get(peer);
    const task = hashPeer?.asked.get(keyOf(request));
    if (!hashPeer || !task)
      throw new ProtocolError('an answer about hashes that we did not ask for');
    if (type === Message.hashReject) {
      hashPeer.refused.add(task);
      hashPeer.refusedAt = this.clock.now();
      task.reservedUntil = 0;
    } else if (!hashes || !task.job.wanted.tree.proves(request, hashes)) {
      this.roster.ban(peer.identity, 'it sent hashes with a false proof');
      return;
    } else if (this.tasks.delete(task)) {
      this.take(task, hashes);
    }
    hashPeer.asked.delete(keyOf(request));
    if (peer.open) this.ask(peer, hashPeer);
  }

  tick(): void {
    for (const [peer, hashPeer] of this.peers) {
      if (this.clock.now() - hashPeer.refusedAt >= RETRY_MS) hashPeer.refused.clear();
      this.ask(peer, hashPeer);
    }
  }

  private take({ job, request }: HashTask, hashes: Buffer): void {
    const { wanted } = job;
    job.hashes ??= Buffer.alloc(wanted.count * SHA256_BYTES);
    const at = (request.index - wanted.first) * SHA256_BYTES;
    hashes.copy(job.hashes, at, 0, request.length * SHA256_BYTES);
    if (--job.tasksLeft === 0) wanted.received(job.hashes);
  }

  private ask(peer: Peer, { asked, refused }: HashPeer): void {
    const now = this.clock.now();
    // A requested task goes to the back, where this loop reaches it again and skips it.
    for (const task of this.tasks) {
      if (asked.size + refused.size >= REQUESTS_PER_PEER) return;
      const { job, request, reservedUntil } = task;
      if (!job.wanted.isWanted()) this.tasks.delete(task);
      else if (reservedUntil > now || refused.has(task) || !job.wanted.canAsk(peer)) continue;
      else if (!asked.has(keyOf(request))) {
        asked.set(keyOf(request), task);
        task.reservedUntil = now + RETRY_MS * peer.patience;
        this.tasks.delete(task);
        this.tasks.add(task);
        peer.out.hashes({ type: Message.hashRequest, request });
      }
    }
  }
}
