import {
  backOffMs,
  describeError,
  shuffle,
  type Random,
  type Scheduler,
  type Timer,
} from '../../core/api/index.js';
import { formatAddress } from '../snark/api/index.js';
import type { PeerAddress } from '../snark/api/index.js';
import type { Overlay } from './kademlia/overlay.js';
import { K } from './kademlia/routing-table.js';
import { PUBLIC_ROUTERS } from './settings.js';

const FIRST_RETRY_MS = 500;
/** The longest wait with no nodes at all, and with too few. */
const ALONE_RETRY_MS = 30_000;
const FEW_RETRY_MS = 15 * 60_000;
const CHECK_MS = 30_000;
/** Of the nodes known from before, in each attempt. */
const OLD_NODES_TRIED = 24;

export interface BootstrapServices {
  scheduler: Scheduler;
  random: Random;
  /** The nodes that the user named, or undefined while it is too early to contact them. */
  named(): readonly PeerAddress[] | undefined;
  /** For messages: the setting that names them, and what to say if it names none. */
  wording: { key: string; noneNamed: string };
  /** Rejects if the address may not be contacted. */
  resolve(address: PeerAddress): Promise<PeerAddress[]>;
}

/** Gets into the DHT, and back in whenever the table runs low. */
export class Bootstrap {
  /** Why the last attempt found no node. */
  failure: string | undefined;
  private readonly timer: Timer;
  private attempts = 0;
  private retryAt = 0;
  private busy = false;
  /** Until a named node answers, those that we know may be an island. */
  private anchored = false;
  private stopped = false;

  constructor(
    private readonly overlay: Overlay,
    private readonly saved: readonly PeerAddress[],
    private readonly services: BootstrapServices,
  ) {
    this.timer = services.scheduler.after(0, () => this.check());
  }

  /** The named nodes have changed. */
  restart(): void {
    if (this.stopped) return;
    this.anchored = false;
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
    const { size } = this.overlay;
    if (this.anchored && size >= K) {
      this.attempts = 0;
    } else if (size === 0 || scheduler.now() >= this.retryAt) {
      this.busy = true;
      await this.attempt().finally(() => (this.busy = false));
      const maxMs = this.overlay.size === 0 ? ALONE_RETRY_MS : FEW_RETRY_MS;
      this.retryAt = scheduler.now() + backOffMs(++this.attempts, FIRST_RETRY_MS, maxMs, random);
    }
    const waitMs = this.retryAt - scheduler.now();
    if (!this.stopped) this.timer.schedule(waitMs > 0 ? Math.min(waitMs, CHECK_MS) : CHECK_MS);
  }

  private async attempt(): Promise<void> {
    const { overlay, services } = this;
    const named = services.named();
    const remembered = overlay.nodes.flatMap(({ table }) => table.entries());
    const old =
      overlay.size >= K ? [] : [...this.saved, ...remembered.map(({ address }) => address)];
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
      old.length > 0 && overlay.join(shuffle(old, services.random).slice(0, OLD_NODES_TRIED));
    const entrances = (await resolved).flat();
    if (this.stopped) return;
    const answered = entrances.length > 0 || !rejoined ? await overlay.join(entrances) : [];
    await rejoined;
    if (!named) return;
    this.anchored ||= answered.length > 0 || named.length === 0;
    const { key, noneNamed } = services.wording;
    if (entrances.length > 0) this.failure = `no node of ${key} answers`;
    else if (named.length === 0) this.failure = noneNamed;
    else this.failure = `${key} cannot be reached: ${describeError(errors[0])}`;
  }

  private async resolve(address: PeerAddress): Promise<PeerAddress[]> {
    const found = await this.services.resolve(address);
    if (PUBLIC_ROUTERS.includes(formatAddress(address))) {
      for (const each of found) this.overlay.nodeFor(each)?.routers.add(formatAddress(each));
    }
    return found;
  }
}
