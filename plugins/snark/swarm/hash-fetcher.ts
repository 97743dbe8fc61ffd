import type { HashTree } from '../metainfo/hash-tree.js';
import { heightFor, SHA256_BYTES } from '../metainfo/merkle.js';
import { encodeHashRequest, type HashMessage, type HashRequest } from '../wire/hash-messages.js';
import { Message, ProtocolError } from '../wire/messages.js';
import type { Peer } from '../wire/peer.js';

/** BEP 52's advice. */
const HASHES_PER_REQUEST = 512;
const REQUESTS_PER_PEER = 32;
/** After this, a request that is unanswered goes to another peer, and one refused is tried again. */
const PATIENCE_MS = 5000;

/** A run of one layer of a file's tree that we want. */
export interface WantedHashes {
  tree: HashTree;
  base: number;
  /** It must be a multiple of `count`, rounded up to a power of two. */
  first: number;
  count: number;
  isOpen(): boolean;
  isFor(peer: Peer): boolean;
  /** With hashes that are proven. */
  granted(hashes: Buffer): void;
}

interface Task {
  readonly job: { wanted: WantedHashes; hashes?: Buffer; tasksLeft: number };
  readonly request: HashRequest;
  /** Until then it is left to the peer that was asked. */
  heldUntil: number;
}

interface Source {
  /** By their bytes on the wire. A request stays until it is answered, however late. */
  readonly asked: Map<string, Task>;
  readonly refused: Set<Task>;
  refusedAt: number;
}

const keyOf = (request: HashRequest): string => encodeHashRequest(request).toString('binary');

/** Asks peers for hashes (BEP 52), and believes none without a proof that reaches the file's root. */
export class HashFetcher {
  /** Those asked for longest ago come first. */
  private readonly tasks = new Set<Task>();
  private readonly sources = new Map<Peer, Source>();

  constructor(
    private readonly clock: { now(): number },
    private readonly lied: (peer: Peer) => void,
  ) {}

  /** Asking starts at the next `tick`. */
  fetch(wanted: WantedHashes): void {
    const { tree, base, first, count } = wanted;
    const job = { wanted, tasksLeft: Math.ceil(count / HASHES_PER_REQUEST) };
    for (let done = 0; done < count; done += HASHES_PER_REQUEST) {
      const length = Math.max(2, Math.min(HASHES_PER_REQUEST, 2 ** heightFor(count - done)));
      const range = { base, index: first + done, length, proofLayers: tree.height - base - 1 };
      this.tasks.add({ job, request: { root: tree.root, ...range }, heldUntil: 0 });
    }
  }

  /** The peer must speak v2. */
  add(peer: Peer): void {
    if (this.sources.has(peer)) return;
    const source: Source = { asked: new Map(), refused: new Set(), refusedAt: 0 };
    this.sources.set(peer, source);
    this.ask(peer, source);
  }

  remove(peer: Peer): void {
    for (const task of this.sources.get(peer)?.asked.values() ?? []) task.heldUntil = 0;
    this.sources.delete(peer);
  }

  answered(peer: Peer, { type, request, hashes }: HashMessage): void {
    const source = this.sources.get(peer);
    const task = source?.asked.get(keyOf(request));
    if (!source || !task) throw new ProtocolError('an answer about hashes that we did not ask for');
    if (type === Message.hashReject) {
      source.refused.add(task);
      source.refusedAt = this.clock.now();
      task.heldUntil = 0;
    } else if (!hashes || !task.job.wanted.tree.proves(request, hashes)) {
      this.lied(peer);
      return;
    } else if (this.tasks.delete(task)) {
      this.take(task, hashes);
    }
    source.asked.delete(keyOf(request));
    if (peer.open) this.ask(peer, source);
  }

  tick(): void {
    for (const [peer, source] of this.sources) {
      if (this.clock.now() - source.refusedAt >= PATIENCE_MS) source.refused.clear();
      this.ask(peer, source);
    }
  }

  private take({ job, request }: Task, hashes: Buffer): void {
    const { wanted } = job;
    job.hashes ??= Buffer.alloc(wanted.count * SHA256_BYTES);
    const at = (request.index - wanted.first) * SHA256_BYTES;
    hashes.copy(job.hashes, at, 0, request.length * SHA256_BYTES);
    if (--job.tasksLeft === 0) wanted.granted(job.hashes);
  }

  private ask(peer: Peer, { asked, refused }: Source): void {
    const now = this.clock.now();
    // A task that is asked for goes to the back, where this loop meets it again and passes it by.
    for (const task of this.tasks) {
      if (asked.size + refused.size >= REQUESTS_PER_PEER) return;
      const { job, request, heldUntil } = task;
      if (!job.wanted.isOpen()) this.tasks.delete(task);
      else if (heldUntil > now || refused.has(task) || !job.wanted.isFor(peer)) continue;
      else if (!asked.has(keyOf(request))) {
        asked.set(keyOf(request), task);
        task.heldUntil = now + PATIENCE_MS * peer.patience;
        this.tasks.delete(task);
        this.tasks.add(task);
        peer.out.hashes({ type: Message.hashRequest, request });
      }
    }
  }
}
