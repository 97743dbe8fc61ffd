import { affordable, asError, describeError, type Disposable } from '../../../core/api/index.js';
import { formatAddress, hostScope } from '../api/address.js';
import { ListeningPort } from '../api/swarm.js';
import { Transport, type Connection, type Listener } from '../api/transport.js';
import { knownNetworks } from '../networks/networks.js';
import { dhtFor, isFiltered, type Swarms, type SwarmServices } from '../swarm/services.js';
import { acceptEncryption } from '../wire/encryption.js';
import {
  HANDSHAKE_LIMIT_MS,
  readHandshakeHeader,
  readPeerId,
  sendHandshake,
} from '../wire/handshake.js';
import { isPlaintext, type HandshakeHeader, type RemoteHandshake } from '../wire/handshake.js';
import { HandshakeStream } from '../wire/handshake-stream.js';

/** Beyond this the oldest is closed, so that silent connections cannot lock honest peers out. */
const MAX_HANDSHAKES = 1024;
const NOT_ENCRYPTED = 'it does not encrypt, and net.encryption is require';

export interface AcceptingTorrent {
  readonly swarm: Swarms;
  readonly running: boolean;
  /** Rejects with the reason if the peer is not wanted. */
  accept(stream: HandshakeStream, remote: RemoteHandshake): Promise<void>;
}

export interface TorrentLookup {
  networkUp(network: string): void;
  find(infoHash: string): AcceptingTorrent | undefined;
  /** Finds the info-hash from the obfuscated form that an encrypted handshake sends. */
  findObfuscated(obfuscated: string): string | undefined;
}

/** Listens for peers, and hands each one to the torrent that its handshake names. */
export class Acceptor {
  private readonly listeners = new Map<string, Listener>();
  private readonly handshakes = new Set<HandshakeStream>();
  private readonly watches: Disposable[] = [];

  constructor(
    private readonly services: SwarmServices,
    private readonly torrents: TorrentLookup,
  ) {}

  port(network: string): number {
    return this.listeners.get(network)?.port ?? 0;
  }

  /**
   * Listens on the networks that `which` picks, also those that come later. Rejects if a transport
   * that is there now cannot listen. Later ones only log it.
   */
  async listen(port: number, which: (network: string) => boolean): Promise<void> {
    const { extensions, log } = this.services;
    const starts: Promise<void>[] = [];
    // A transport that restarts gets its old port back, which trackers and peers still know.
    const ports = new Map<string, number>();
    let started = false;
    const watch = extensions.watch(Transport, (transport) => {
      const { network } = transport;
      if (!which(network)) return undefined;
      const recovery = transport.onUp?.(() => this.torrents.networkUp(network));
      let offer: Disposable | undefined;
      const start = transport
        .listen(ports.get(network) ?? port, (connection, infoHash) => {
          void this.accept(connection, transport, infoHash);
        })
        .then((listener) => {
          ports.set(network, listener.port);
          this.listeners.set(network, listener);
          offer = extensions.contribute(ListeningPort, { network, port: listener.port });
        });
      starts.push(start);
      const isLate = started;
      const opened = start.catch((error: unknown) => {
        if (isLate) log.error('no peer can reach us', error);
      });
      return {
        dispose: async () => {
          await opened;
          const listener = this.listeners.get(network);
          this.listeners.delete(network);
          await Promise.all([recovery?.dispose(), offer?.dispose(), listener?.dispose()]);
        },
      };
    });
    this.watches.push(watch);
    started = true;
    await Promise.all(starts.splice(0));
  }

  async stop(): Promise<void> {
    for (const watch of this.watches.splice(0)) await watch.dispose();
    for (const stream of this.handshakes) stream.abort(new Error('snark stopped'));
  }

  private async accept(
    connection: Connection,
    transport: Transport,
    infoHash?: string,
  ): Promise<void> {
    const { scheduler, log, connections, extensions } = this.services;
    const { remote } = connection;
    const stream = new HandshakeStream(connection);
    if (knownNetworks(extensions).overlayOf(remote.network) || hostScope(remote.host) === 'public')
      connections.on(remote.network).reachedFromOutside = true;
    const [oldest] = this.handshakes;
    if (oldest && this.handshakes.size >= affordable('handshakes', MAX_HANDSHAKES)) {
      this.handshakes.delete(oldest);
      oldest.abort(new Error('too many handshakes at once'));
    }
    this.handshakes.add(stream);
    const deadline = scheduler.after(HANDSHAKE_LIMIT_MS * (transport.patience ?? 1), () =>
      stream.abort(new Error('timed out')),
    );
    try {
      if (isFiltered(this.services, remote)) throw new Error('a filter blocks it');
      if (infoHash === undefined) await this.answer(stream, transport);
      else await this.handshakeFirst(stream, transport, infoHash);
    } catch (error) {
      stream.abort(asError(error));
      log.debug(`turned away ${formatAddress(remote)}: ${describeError(error)}`);
    } finally {
      deadline.cancel();
      this.handshakes.delete(stream);
    }
  }

  /** Reads the peer's handshake, plain or encrypted, and answers for the torrent that it names. */
  private async answer(
    stream: HandshakeStream,
    { network, encryption = 'off' }: Transport,
  ): Promise<void> {
    if (encryption !== 'off' && !(await isPlaintext(stream))) {
      await acceptEncryption(stream, encryption, (obfuscated) => {
        const infoHash = this.torrents.findObfuscated(obfuscated);
        return this.runningOn(network, infoHash) && infoHash;
      });
    } else if (encryption === 'require') {
      throw new Error(NOT_ENCRYPTED);
    }
    const header = await readHandshakeHeader(stream);
    const { torrent, v2 } = this.greet(stream, network, header);
    await torrent.accept(stream, { ...header, peerId: await readPeerId(stream), v2 });
  }

  /** Sends our handshake first, on a connection that a carrier made for a known torrent. */
  private async handshakeFirst(
    stream: HandshakeStream,
    { network, encryption }: Transport,
    infoHash: string,
  ): Promise<void> {
    if (encryption === 'require') throw new Error(NOT_ENCRYPTED);
    const { torrent, v2 } = this.greet(stream, network, { infoHash, upgrade: false });
    const header = await readHandshakeHeader(stream);
    if (header.infoHash !== infoHash) throw new Error('it answered for another torrent');
    await torrent.accept(stream, { ...header, peerId: await readPeerId(stream), v2 });
  }

  /** Sends our handshake for the torrent that is asked for, or throws if it does not run here. */
  private greet(
    stream: HandshakeStream,
    network: string,
    asked: Pick<HandshakeHeader, 'infoHash' | 'upgrade'>,
  ): { torrent: AcceptingTorrent; v2: boolean } {
    const torrent = this.runningOn(network, asked.infoHash);
    const swarm = torrent?.swarm.on(network);
    if (!torrent || !swarm) throw new Error('it asked for a torrent that is not running');
    const { v2Hash } = torrent.swarm;
    const infoHash = (asked.upgrade ? v2Hash : undefined) ?? asked.infoHash;
    const dht = dhtFor(this.services, swarm) !== undefined;
    sendHandshake(stream, { infoHash, peerId: swarm.peerId, dht, upgrade: false });
    return { torrent, v2: infoHash === v2Hash };
  }

  /** A torrent on another network counts as unknown, so that a peer cannot tell that we have it. */
  private runningOn(network: string, infoHash = ''): AcceptingTorrent | undefined {
    const torrent = this.torrents.find(infoHash);
    return torrent?.running && torrent.swarm.on(network) ? torrent : undefined;
  }
}
