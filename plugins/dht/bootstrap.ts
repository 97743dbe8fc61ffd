import {
  backOffMs,
  describeError,
  shuffle,
  type Random,
  type Scheduler,
  type Timer,
} from '../../core/api/index.js';
import { formatAddress, type PeerAddress } from '../snark/api/index.js';
import type { Kademlia } from './kademlia/kademlia.js';
import { K } from './kademlia/routing-table.js';
import { PUBLIC_BOOTSTRAP_NODES } from './settings.js';

const FIRST_RETRY_MS = 500;
/** The longest wait between attempts while the table is empty, and while it has too few nodes. */
const ALONE_RETRY_MS = 30_000;
const FEW_RETRY_MS = 15 * 60_000;
const CHECK_MS = 30_000;
/** How many previously known nodes each attempt contacts. */
const OLD_NODES_TRIED = 24;

export interface BootstrapServices {
  scheduler: Scheduler;
  random: Random;
  /** The configured bootstrap nodes, or undefined while it is too early to contact them. */
  named(): readonly PeerAddress[] | undefined;
  /** For error messages: the key of the bootstrap setting, and what to say if it lists no node. */
  messages: { key: string; noneNamed: string };
  /** Rejects if the address may not be contacted. */
  resolve(address: PeerAddress): Promise<PeerAddress[]>;
}

/** Joins the DHT, and joins again whenever the routing table runs low. */
export class Bootstrap {
  /** Why the last attempt found no node. */
  failure: string | undefined;
  private readonly timer: Timer;
  private attempts = 0;
  private retryAt = 0;
  private busy = false;
  /** Until a bootstrap node has answered, the nodes that we know may be cut off from the rest. */
  private bootstrapped = false;
  private stopped = false;

  constructor(
    private readonly kademlia: Kademlia,
    private readonly saved: readonly PeerAddress[],
    private readonly services: BootstrapServices,
  ) {
    this.timer = services.scheduler.after(0, () => this.check());
  }

  /** Starts again at once, as when the bootstrap setting has changed. */
  restart(): void {
    if (this.stopped) return;
    this.bootstrapped = false;
    this.attempts = this.retryAt = 0;
    this.timer.force(0);
  }

  stop(): void {
    this.stopped = true;
    this.timer.cancel();
  }

  private async check(): Promise<void> {
    const { scheduler, random } = this.services;
    if (this.busy) {
      this.timer.force(FIRST_RETRY_MS);
      return;
    }
    const { size } = this.kademlia;
    if (this.bootstrapped && size >= K) {
      this.attempts = 0;
    } else if (size === 0 || scheduler.now() >= this.retryAt) {
      this.busy = true;
      await this.attempt().finally(() => (this.busy = false));
      const maxMs = this.kademlia.size === 0 ? ALONE_RETRY_MS : FEW_RETRY_MS;
      this.retryAt = scheduler.now() + backOffMs(++this.attempts, FIRST_RETRY_MS, maxMs, random);
    }
    const waitMs = this.retryAt - scheduler.now();
    if (!this.stopped) this.timer.schedule(waitMs > 0 ? Math.min(waitMs, CHECK_MS) : CHECK_MS);
  }

  private async attempt(): Promise<void> {
    const { kademlia, services } = this;
    const named = services.named();
    const remembered = kademlia.nodes.flatMap(({ table }) => table.entries());
    const old =
      kademlia.size >= K ? [] : [...this.saved, ...remembered.map(({ address }) => address)];
    const errors: unknown[] = [];
    const resolved = Promise.all(
      (named ?? []).map((address) =>
        this.resolve(address).catch((error: unknown) => {
          errors.push(error);
          return [];
        }),
      ),
    );
    // Names can be slow to look up, and the nodes known from before need not wait for them.
    const rejoined =
      old.length > 0 && kademlia.join(shuffle(old, services.random).slice(0, OLD_NODES_TRIED));
    const startNodes = (await resolved).flat();
    if (this.stopped) return;
    const answered = startNodes.length > 0 || !rejoined ? await kademlia.join(startNodes) : [];
    await rejoined;
    if (!named) return;
    this.bootstrapped ||= answered.length > 0 || named.length === 0;
    const { key, noneNamed } = services.messages;
    if (startNodes.length > 0) this.failure = `no node of ${key} answers`;
    else if (named.length === 0) this.failure = noneNamed;
    else this.failure = `${key} cannot be reached: ${describeError(errors[0])}`;
  }

  private async resolve(address: PeerAddress): Promise<PeerAddress[]> {
    const found = await this.services.resolve(address);
    if (PUBLIC_BOOTSTRAP_NODES.includes(formatAddress(address))) {
      for (const each of found)
        this.kademlia.nodeFor(each)?.bootstrapNodes.add(formatAddress(each));
    }
    return found;
  }
}
