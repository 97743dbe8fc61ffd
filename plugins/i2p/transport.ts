import type { Duplex } from 'node:stream';
import { flowOnDemand, subscribe, type Disposable, type Scheduler } from '../../core/api/index.js';
import { I2P, isI2pHost, streamConnection } from '../snark/api/index.js';
import type { Connection, Listener, PeerAddress, TransportState } from '../snark/api/index.js';
import { b32Name, decodeBase64, i2pAddress, withB32Host } from './api/index.js';
import type { I2pTransport, SamSession } from './api/index.js';

const RENEWAL_DELAY_MS = 1000;
const IDLE: TransportState = { state: 'idle', message: null, advice: null, host: null };

export interface TransportOptions {
  network: string;
  openTrackers: readonly string[];
  scheduler: Scheduler;
  /** Whether each session that `open` returns has a new destination. */
  transient: boolean;
  open(): SamSession;
}

/** Throws for anything outside I2P. A hash in base64 becomes its b32 name. */
function i2pName(host: string): string {
  if (!isI2pHost(host)) throw new Error(`${host} is not on I2P, and cannot be reached from it`);
  const name = host.replace(/\.$/, '');
  const hash = /^[^.]{43}=\.i2p$/i.test(name) ? decodeBase64(name.slice(0, 44)) : undefined;
  if (hash) return b32Name(hash);
  return /\.b32\.i2p$/i.test(name) ? name.toLowerCase() : name;
}

const unsupported = (what: string): Promise<never> =>
  Promise.reject(new Error(`the torrents' I2P destination ${what}`));

/** The Transport of one I2P network, on one destination. Its session opens when first needed. */
export class SamTransport implements I2pTransport {
  readonly network: string;
  readonly openTrackers: readonly string[];
  readonly patience = I2P.patience;
  readonly normalizeUrl = withB32Host;
  private opened: SamSession | undefined;
  /** Why the last session ended. It is cleared when the next one opens. */
  private loss: TransportState | undefined;
  private retired = false;
  private accept: ((connection: Connection) => void) | undefined;
  private readonly upListeners = new Set<() => void>();
  private readonly renewalListeners = new Set<() => void>();

  constructor(private readonly options: TransportOptions) {
    this.network = options.network;
    this.openTrackers = options.openTrackers;
  }

  state(): TransportState {
    return this.loss ?? this.opened?.state() ?? IDLE;
  }

  onUp(listener: () => void): Disposable {
    return subscribe(this.upListeners, listener);
  }

  onRenewal(listener: () => void): Disposable {
    return subscribe(this.renewalListeners, listener);
  }

  session(): SamSession {
    return (this.opened ??= this.open());
  }

  /** From now on, a session that ends is not replaced. */
  retire(): void {
    this.retired = true;
  }

  async resolve(host: string): Promise<string[]> {
    return [await this.b32Of(host, new AbortController().signal)];
  }

  async dial({ host }: PeerAddress, signal: AbortSignal): Promise<Connection> {
    const name = await this.b32Of(host, signal);
    const session = this.session();
    // Trackers and other peers may give us our own address.
    if (name === session.self.b32) throw new Error('it is our own destination');
    return this.connectionOver(await session.connect(name, signal), name);
  }

  /** Peers may connect to any I2P port, so the listener reports port 0. */
  listen(_port: number, accept: (connection: Connection) => void): Promise<Listener> {
    this.accept = accept;
    this.session();
    return Promise.resolve({ port: 0, dispose: () => void (this.accept = undefined) });
  }

  async openStream({ host, port }: PeerAddress, signal: AbortSignal): Promise<Duplex> {
    const name = i2pName(host);
    return flowOnDemand(await this.session().connect(name, signal, port));
  }

  listenStreams(): Promise<never> {
    return unsupported('accepts only peers; a server needs a destination of its own');
  }

  openDatagrams(): Promise<never> {
    return unsupported('carries no datagrams but those of the DHT');
  }

  bindDatagrams(): Promise<never> {
    return this.openDatagrams();
  }

  private connectionOver(socket: Duplex, b32: string): Connection {
    return streamConnection(socket, i2pAddress(this.network, b32), 'i2p');
  }

  private open(): SamSession {
    const session = this.options.open();
    session.accept(({ socket, peer }) => {
      if (this.accept) this.accept(this.connectionOver(socket, peer.b32));
      else socket.destroy();
    });
    let wasUp = false;
    session.onChange(() => {
      const isUp = session.state().state === 'up';
      if (isUp === wasUp) return;
      wasUp = isUp;
      if (isUp) for (const listener of this.upListeners) listener();
      else if (this.options.transient) this.renew(session);
    });
    return session;
  }

  /** Makes a new destination, since a lost one stays unreachable for minutes. */
  private renew(lost: SamSession): void {
    this.loss = lost.state();
    void lost.close();
    this.options.scheduler.after(RENEWAL_DELAY_MS, () => {
      if (this.retired) return;
      this.loss = undefined;
      this.opened = this.open();
      for (const listener of this.renewalListeners) listener();
    });
  }

  /** Snark knows each peer by its b32 name. The session caches the full destination. */
  private async b32Of(host: string, signal: AbortSignal): Promise<string> {
    const name = i2pName(host);
    return name.endsWith('.b32.i2p') ? name : (await this.session().lookUp(name, signal)).b32;
  }
}
