import { createHash } from 'node:crypto';
import { backOffMs, bencode, formatBytes } from 'boojum/api';
import type { ExtensionChannel, Logger, Random, Scheduler, Swarm, Timer } from 'boojum/api';
import { Attempt } from './attempt.js';
import { blockOf, writeMessage, type MetadataMessage } from './messages.js';

/** libtorrent puts off requests beyond ten until its next tick. */
const REQUESTS_PER_PEER = 8;
const REQUEST_TIMEOUT_MS = 20_000;
const BACK_OFF = { firstMs: 2000, maxMs: 60_000 };
/**
 * Snark does not signal a peer's repeated extension handshake, so handshakes are read this often.
 */
const TICK_MS = 1000;
const BAN_REASON = 'it sent false metadata';

export interface FetchServices {
  scheduler: Scheduler;
  log: Logger;
  random: Random;
  maxSize(): number;
  /** Called after a block has been stored. */
  onMemoryGrown(): void;
}

interface MetadataPeer {
  readonly channel: ExtensionChannel;
  /** The size of the metadata according to this peer, or 0 if it has not said. */
  size: number;
  attempt: Attempt<MetadataPeer> | undefined;
  /**
   * The digests of the blocks that this peer gave to an attempt which failed the hash check. Once
   * this is set, the peer no longer shares an attempt with others.
   */
  suspectBlocks: Map<number, string> | undefined;
  waitingSince: number;
  retryAt: number;
  refusals: number;
}

const digest = (bytes: Buffer): string => createHash('sha256').update(bytes).digest('base64');

/**
 * Fetches one magnet's metadata. Peers that agree on its size share one attempt. If the result
 * fails the hash check, each of them continues in an attempt of its own, so that a peer which sends
 * false data cannot spoil the others' work.
 */
export class MetadataFetch {
  readonly attempts = new Set<Attempt<MetadataPeer>>();
  private readonly peers = new Map<ExtensionChannel, MetadataPeer>();
  private readonly ticker: Timer;
  private done = false;
  private warned = false;

  constructor(
    private readonly swarm: Swarm,
    private readonly services: FetchServices,
  ) {
    this.ticker = services.scheduler.every(TICK_MS, () => this.tick());
  }

  get hasNoPeers(): boolean {
    return this.peers.size === 0;
  }

  add(channel: ExtensionChannel): void {
    const blank = { size: 0, attempt: undefined, suspectBlocks: undefined };
    const peer = { channel, ...blank, waitingSince: 0, retryAt: 0, refusals: 0 };
    this.peers.set(channel, peer);
    this.ask(peer);
  }

  remove(channel: ExtensionChannel): void {
    const peer = this.peers.get(channel);
    this.peers.delete(channel);
    if (peer) this.leaveAttempt(peer);
    if (this.hasNoPeers) this.ticker.cancel();
  }

  message(channel: ExtensionChannel, message: MetadataMessage): void {
    const peer = this.peers.get(channel);
    if (!peer || this.done) return;
    if (message.type !== 'data') {
      if (peer.attempt?.askedOf(peer)) this.backOff(peer);
      return;
    }
    if (peer.size === 0) this.joinAttempt(peer, message.size);
    if (message.size !== peer.size) throw new Error('metadata of another size than it gave');
    const { attempt } = peer;
    if (!attempt) return;
    const now = this.services.scheduler.now();
    // Only a new or requested block resets the timeout. Otherwise a peer could stall for ever.
    if (!attempt.blocks.has(message.block) || attempt.workers.get(peer)?.has(message.block)) {
      Object.assign(peer, { waitingSince: now, refusals: 0 });
    }
    // The block is copied, so that the rest of the message's buffer can be freed.
    attempt.put(message.block, Buffer.from(message.bytes), peer, now);
    if (attempt.complete) this.verify(attempt);
    else this.services.onMemoryGrown();
    this.ask(peer);
  }

  /** Discards an attempt's blocks, and makes its peers back off. */
  abandon(attempt: Attempt<MetadataPeer>): void {
    attempt.clear();
    for (const peer of attempt.workers.keys()) this.backOff(peer);
  }

  private tick(): void {
    if (this.swarm.info()) this.finish();
    const overdue = this.services.scheduler.now() - REQUEST_TIMEOUT_MS;
    for (const peer of this.peers.values()) {
      if (peer.attempt?.askedOf(peer) && peer.waitingSince <= overdue) this.backOff(peer);
    }
    this.askAll();
  }

  private askAll(): void {
    for (const peer of this.peers.values()) this.ask(peer);
  }

  private ask(peer: MetadataPeer): void {
    const { channel } = peer;
    const now = this.services.scheduler.now();
    if (this.done || !this.peers.has(channel)) return;
    this.joinAttempt(peer, peer.size || (bencode.asNumber(channel.handshake.metadata_size) ?? 0));
    if (now < peer.retryAt) return;
    const request = (block: number): void => channel.send(writeMessage({ type: 'request', block }));
    if (peer.size === 0) {
      // Ask anyway: some clients do not send a new handshake once they have the metadata.
      if (peer.refusals > 0) request(0);
      this.backOff(peer);
    }
    const { attempt } = peer;
    if (attempt?.askedOf(peer) === 0) peer.waitingSince = now;
    while (attempt && attempt.askedOf(peer) < REQUESTS_PER_PEER) {
      const block = attempt.take(peer);
      if (block === undefined) return;
      request(block);
    }
  }

  /** Adds the peer to an attempt of that size, unless it is already in one. */
  private joinAttempt(peer: MetadataPeer, size: number): void {
    if (peer.attempt || size <= 0) return;
    if (peer.size === 0) peer.retryAt = 0;
    peer.size = size;
    if (size > this.services.maxSize()) {
      if (this.warned) return;
      this.warned = true;
      const offer = `a peer offers ${formatBytes(size)} of metadata`;
      this.services.log.warn(`${this.swarm.name}: ${offer}; raise metadata.maxSize to fetch it`);
      return;
    }
    const isShared = (attempt: Attempt<MetadataPeer>): boolean =>
      attempt.size === size &&
      ![...attempt.workers.keys()].some(({ suspectBlocks }) => suspectBlocks);
    const shared = peer.suspectBlocks ? undefined : [...this.attempts].find(isShared);
    peer.attempt = shared ?? new Attempt(size);
    peer.attempt.workers.set(peer, new Set());
    this.attempts.add(peer.attempt);
  }

  private leaveAttempt(peer: MetadataPeer): void {
    const { attempt } = peer;
    peer.attempt = undefined;
    attempt?.releaseAll(peer);
    attempt?.workers.delete(peer);
    if (attempt?.workers.size === 0) this.attempts.delete(attempt);
  }

  private backOff(peer: MetadataPeer): void {
    const { scheduler, random } = this.services;
    peer.attempt?.releaseAll(peer);
    peer.retryAt =
      scheduler.now() + backOffMs(++peer.refusals, BACK_OFF.firstMs, BACK_OFF.maxMs, random);
  }

  private verify(attempt: Attempt<MetadataPeer>): void {
    const info = attempt.join();
    if (this.swarm.offerInfo(info)) {
      this.finish();
      for (const { channel, suspectBlocks = [], size } of [...this.peers.values()]) {
        const isFalse = ([block, hash]: [number, string]): boolean =>
          size !== info.length || hash !== digest(blockOf(info, block));
        if ([...suspectBlocks].some(isFalse)) channel.ban(BAN_REASON);
      }
      return;
    }
    const senders = new Set<MetadataPeer>();
    for (const [block, { bytes, sender }] of attempt.blocks) {
      (sender.suspectBlocks ??= new Map()).set(block, digest(bytes));
      senders.add(sender);
    }
    attempt.clear();
    for (const sender of senders) this.leaveAttempt(sender);
    const [first] = senders;
    if (first && senders.size === 1) {
      first.retryAt = Infinity;
      first.channel.ban(BAN_REASON);
    }
    this.askAll();
  }

  private finish(): void {
    this.done = true;
    this.ticker.cancel();
    for (const peer of this.peers.values()) this.leaveAttempt(peer);
  }
}
