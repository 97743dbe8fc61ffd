import type { Duplex } from 'node:stream';
import { extensionPoint, type ClosedNetwork, type Disposable } from '../../../core/api/index.js';
import type { PeerAddress } from './address.js';

export interface Receiver {
  /** The buffer may be changed, and is reused as soon as this returns: copy what must last. */
  data(buffer: Buffer, length: number): void;
  closed(error: Error | undefined): void;
}

/** A connection to a peer. It has no stream, events or promises, because every block crosses it. */
export interface Connection {
  readonly remote: PeerAddress;
  /** What carries it, for showing: `tcp` or `utp`, for example. */
  readonly protocol?: string | undefined;
  /** Written, and not yet taken by the network. */
  readonly queuedBytes: number;
  /** Starts reading, or hands the reading over. Nothing is delivered during this call. */
  receive(receiver: Receiver): void;
  /** The bytes must stay untouched until `done`, which is called even if they are never sent. */
  write(bytes: Uint8Array, done?: () => void): void;
  pause(): void;
  resume(): void;
  close(): void;
}

/**
 * Takes a connection that was not dialled. Give `infoHash` if both sides already know which torrent
 * the connection is for, as after a WebRTC offer. Our handshake is then sent without waiting for theirs.
 */
export type AcceptPeer = (connection: Connection, infoHash?: string) => void;

export interface Listener extends Disposable {
  readonly port: number;
}

/** Datagrams to and from one other host. */
export interface DatagramChannel {
  send(message: Uint8Array): void;
  close(): void;
}

export interface DatagramReceiver {
  /** `from` is given where the channel was opened to a name that a proxy looked up. */
  message(message: Buffer, from?: PeerAddress): void;
  error(error: Error): void;
}

/** One user's share of a port that exchanges datagrams with many hosts. */
export interface DatagramSocket extends Listener {
  /** False if it was not sent, as to a name or to a host that may not be contacted. */
  send(message: Uint8Array, to: PeerAddress): boolean;
}

export interface DatagramUser {
  /** Picks out its own protocol on a shared port. One user may leave it out, and gets the rest. */
  claims?(message: Buffer): boolean;
  /** The buffer is the user's to keep. */
  message(message: Buffer, from: PeerAddress): void;
}

/** Membership of a multicast group on the local networks. Our own messages come back too. */
export interface Group extends Disposable {
  /** False if there is no network to send it on. */
  send(message: Uint8Array): boolean;
}

/** Whether a network can be used just now. */
export interface TransportState {
  /** `idle` is a transport that nothing has needed yet. */
  state: 'idle' | 'connecting' | 'up' | 'down';
  /** How it is reached, or why it is not, with no capital or full stop. It holds no password. */
  message: string | null;
  /** What the user can do while it is down. */
  advice: string | null;
  /** Our own host on the network, where that is known. */
  host: string | null;
}

/** The state of a transport whose network the router keeps closed. */
export const closedState = ({ message, advice }: ClosedNetwork): TransportState => ({
  state: 'down',
  message,
  advice,
  host: null,
});

export const ENCRYPTION_MODES = ['off', 'allow', 'prefer', 'require'] as const;
export type EncryptionMode = (typeof ENCRYPTION_MODES)[number];

/** How a network describes itself. Snark, the commands and the console know no more of it. */
export interface Network {
  /** Its name, as `--network` takes it. */
  readonly network: string;
  /** Its name for people to read. */
  readonly title?: string;
  /** What it means for a torrent to be on it, in whole sentences. */
  readonly summary?: string;
  /** How many times longer than on the ordinary internet to wait for an answer. 1 if absent. */
  readonly patience?: number;
  /** A peer's host cannot be forged, and is enough to reach it, so peers are told of no port. */
  readonly hostIdentifiesPeer?: boolean;
  /**
   * Makes it an overlay: a network that reaches only its own hosts, which no other network is asked
   * for. Without this it reaches the hosts of the internet.
   */
  ownsHost?(host: string): boolean;
  /** For an overlay whose URLs cannot be told by their host alone. The text may be malformed. */
  ownsUrl?(url: string): boolean;
}

/** The only way onto a network: every connection, datagram and name look-up passes through one. */
export interface Transport extends Network {
  /** Rewrites a URL of this network that Node's parser would refuse or damage. */
  normalizeUrl?(url: string): string;
  /** Message stream encryption for its peer connections. Off if absent. */
  readonly encryption?: EncryptionMode;
  /** Always up if absent. */
  state?(): TransportState;
  /** Each time that its state becomes `up`. */
  onUp?(listener: () => void): Disposable;
  /**
   * The hosts behind a name that may be contacted. Rejects if there are none. A name that is looked
   * up elsewhere, as by a proxy, is given back as it is.
   */
  resolve(name: string): Promise<string[]>;
  dial(address: PeerAddress, signal: AbortSignal): Promise<Connection>;
  /** Port 0 takes any free one. It does not wait for a network that is down, and outlasts that. */
  listen(port: number, accept: AcceptPeer): Promise<Listener>;
  /** For protocols that Node speaks over a stream, such as HTTP and TLS. */
  openStream(address: PeerAddress, signal: AbortSignal): Promise<Duplex>;
  openDatagrams(address: PeerAddress, receiver: DatagramReceiver): Promise<DatagramChannel>;
  /** Like `listen`, for protocols that Node speaks over a stream. The stream starts paused. */
  listenStreams(
    port: number,
    accept: (stream: Duplex, remote: PeerAddress) => void,
  ): Promise<Listener>;
  /** Those who name one port share it. Port 0 takes any free one. */
  bindDatagrams(port: number, user: DatagramUser): Promise<DatagramSocket>;
  /** Absent on a network without multicast. Rejects where multicast is not allowed. */
  joinGroup?(group: PeerAddress, receive: DatagramUser['message']): Promise<Group>;
}
export const Transport = extensionPoint<Transport>('snark.Transport');
