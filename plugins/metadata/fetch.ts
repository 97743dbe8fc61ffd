import { createHash } from 'node:crypto';
import { backOffMs, bencode, formatBytes } from 'boojum/api';
import type { ExtensionChannel, Logger, Random, Scheduler, Swarm, Timer } from 'boojum/api';
import { Draft } from './draft.js';
import { blockOf, writeMessage, type Message } from './messages.js';

/** libtorrent puts off requests beyond ten until its next tick. */
const REQUESTS_PER_PEER = 8;
const PATIENCE_MS = 20_000;
const REST = { firstMs: 2000, maxMs: 60_000 };
/** Nothing tells us of a peer's later handshake, so they are looked at this often. */
const TICK_MS = 1000;
const LIE = 'it sent false metadata';

export interface FetchServices {
  scheduler: Scheduler;
  log: Logger;
  random: Random;
  maxSize(): number;
  /** More memory is held than before. */
  grew(): void;
}

interface Source {
  readonly channel: ExtensionChannel;
  /** What it says the size is, or 0. */
  size: number;
  draft: Draft<Source> | undefined;
  /** Digests of what it gave to a draft that failed. From then on it works alone. */
  evidence: Map<number, string> | undefined;
  waitingSince: number;
  restsUntil: number;
  refusals: number;
}

const digest = (bytes: Buffer): string => createHash('sha256').update(bytes).digest('base64');

/**
 * Gets one magnet's metadata. Peers that agree on its size share the work. If what they make fails
 * the hash, each goes on with a copy of its own, so that a liar spoils nothing but its own.
 */
export class MetadataFetch {
  readonly drafts = new Set<Draft<Source>>();
  private readonly sources = new Map<ExtensionChannel, Source>();
  private readonly ticker: Timer;
  private done = false;
  private warned = false;

  constructor(
    private readonly swarm: Swarm,
    private readonly services: FetchServices,
  ) {
    this.ticker = services.scheduler.every(TICK_MS, () => this.tick());
  }

  get deserted(): boolean {
    return this.sources.size === 0;
  }

  add(channel: ExtensionChannel): void {
    const blank = { size: 0, draft: undefined, evidence: undefined };
    const source = { channel, ...blank, waitingSince: 0, restsUntil: 0, refusals: 0 };
    this.sources.set(channel, source);
    this.ask(source);
  }

  remove(channel: ExtensionChannel): void {
    const source = this.sources.get(channel);
    this.sources.delete(channel);
    if (source) this.leaveDraft(source);
    if (this.deserted) this.ticker.cancel();
  }

  message(channel: ExtensionChannel, message: Message): void {
    const source = this.sources.get(channel);
    if (!source || this.done) return;
    if (message.type !== 'data') {
      if (source.draft?.askedOf(source)) this.rest(source);
      return;
    }
    if (source.size === 0) this.hearSize(source, message.size);
    if (message.size !== source.size) throw new Error('metadata of another size than it gave');
    const { draft } = source;
    if (!draft) return;
    const now = this.services.scheduler.now();
    // Only a block that helps buys time, or a peer could hold its requests for ever.
    if (!draft.blocks.has(message.block) || draft.workers.get(source)?.has(message.block)) {
      Object.assign(source, { waitingSince: now, refusals: 0 });
    }
    // Copied, so that nothing else in the message is kept with it.
    draft.put(message.block, Buffer.from(message.bytes), source, now);
    if (draft.complete) this.judge(draft);
    else this.services.grew();
    this.ask(source);
  }

  /** Gives up what a draft holds, and lets its peers rest. */
  abandon(draft: Draft<Source>): void {
    draft.clear();
    for (const source of draft.workers.keys()) this.rest(source);
  }

  private tick(): void {
    if (this.swarm.info()) this.finish();
    const overdue = this.services.scheduler.now() - PATIENCE_MS;
    for (const source of this.sources.values()) {
      if (source.draft?.askedOf(source) && source.waitingSince <= overdue) this.rest(source);
    }
    this.askAll();
  }

  private askAll(): void {
    for (const source of this.sources.values()) this.ask(source);
  }

  private ask(source: Source): void {
    const { channel } = source;
    const now = this.services.scheduler.now();
    if (this.done || !this.sources.has(channel)) return;
    this.hearSize(source, source.size || (bencode.asNumber(channel.handshake.metadata_size) ?? 0));
    if (now < source.restsUntil) return;
    const request = (block: number): void => channel.send(writeMessage({ type: 'request', block }));
    if (source.size === 0) {
      // Not every client tells us when it has got the metadata itself.
      if (source.refusals > 0) request(0);
      this.rest(source);
    }
    const { draft } = source;
    if (draft?.askedOf(source) === 0) source.waitingSince = now;
    while (draft && draft.askedOf(source) < REQUESTS_PER_PEER) {
      const block = draft.take(source);
      if (block === undefined) return;
      request(block);
    }
  }

  /** Puts the peer to work on a draft of that size, unless it has one. */
  private hearSize(source: Source, size: number): void {
    if (source.draft || size <= 0) return;
    if (source.size === 0) source.restsUntil = 0;
    source.size = size;
    if (size > this.services.maxSize()) {
      if (this.warned) return;
      this.warned = true;
      const offer = `a peer offers ${formatBytes(size)} of metadata`;
      this.services.log.warn(`${this.swarm.name}: ${offer}; raise metadata.maxSize to fetch it`);
      return;
    }
    const isShared = (draft: Draft<Source>): boolean =>
      draft.size === size && ![...draft.workers.keys()].some(({ evidence }) => evidence);
    const shared = source.evidence ? undefined : [...this.drafts].find(isShared);
    source.draft = shared ?? new Draft(size);
    source.draft.workers.set(source, new Set());
    this.drafts.add(source.draft);
  }

  private leaveDraft(source: Source): void {
    const { draft } = source;
    source.draft = undefined;
    draft?.releaseAll(source);
    draft?.workers.delete(source);
    if (draft?.workers.size === 0) this.drafts.delete(draft);
  }

  private rest(source: Source): void {
    const { scheduler, random } = this.services;
    source.draft?.releaseAll(source);
    source.restsUntil =
      scheduler.now() + backOffMs(++source.refusals, REST.firstMs, REST.maxMs, random);
  }

  private judge(draft: Draft<Source>): void {
    const info = draft.join();
    if (this.swarm.offerInfo(info)) {
      this.finish();
      for (const { channel, evidence = [], size } of [...this.sources.values()]) {
        const isFalse = ([block, hash]: [number, string]): boolean =>
          size !== info.length || hash !== digest(blockOf(info, block));
        if ([...evidence].some(isFalse)) channel.ban(LIE);
      }
      return;
    }
    const senders = new Set<Source>();
    for (const [block, { bytes, sender }] of draft.blocks) {
      (sender.evidence ??= new Map()).set(block, digest(bytes));
      senders.add(sender);
    }
    draft.clear();
    for (const sender of senders) this.leaveDraft(sender);
    const [first] = senders;
    if (first && senders.size === 1) {
      first.restsUntil = Infinity;
      first.channel.ban(LIE);
    }
    this.askAll();
  }

  private finish(): void {
    this.done = true;
    this.ticker.cancel();
    for (const source of this.sources.values()) this.leaveDraft(source);
  }
}
