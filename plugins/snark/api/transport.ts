import type { Duplex } from 'node:stream';
import { extensionPoint, type ClosedNetwork, type Disposable } from '../../../core/api/index.js';
import type { PeerAddress } from './address.js';

export interface Receiver {
  /** The receiver may modify the buffer. It is reused when this returns, so copy what must last. */
  data(buffer: Buffer, length: number): void;
  closed(error: Error | undefined): void;
}

/** A connection to a peer. Every block crosses it, so for speed it uses no streams or promises. */
export interface Connection {
  readonly remote: PeerAddress;
  /** The protocol's name as shown to users, such as `tcp` or `utp`. */
  readonly protocol?: string | undefined;
  /** Bytes that were written but not yet taken by the network. */
  readonly queuedBytes: number;
  /** Starts reading, or replaces the receiver. Nothing is delivered during this call. */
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

/** A UDP port, or its equivalent, that exchanges datagrams with many hosts. It may be shared. */
export interface DatagramSocket extends Listener {
  /** Returns false if nothing was sent, as when `to` is a name or a forbidden host. */
  send(message: Uint8Array, to: PeerAddress): boolean;
}

export interface DatagramUser {
  /** Whether a message on a shared port is ours. One user may omit this, and gets the rest. */
  claims?(message: Buffer): boolean;
  /** The user may keep the buffer. */
  message(message: Buffer, from: PeerAddress): void;
}

/** Membership of a multicast group on the local networks. Our own messages come back too. */
export interface Group extends Disposable {
  /** False if there is no network to send it on. */
  send(message: Uint8Array): boolean;
}

/** Whether a network can be used just now. */
export interface TransportState {
  /** `idle` means that nothing has needed the transport yet. */
  state: 'idle' | 'connecting' | 'up' | 'down';
  /** How the network is reached, or why it is not, with no capital, full stop or password. */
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

/** A network's description of itself. It is all that snark, the commands and the console know. */
export interface Network {
  /** Its name, as `--network` takes it. */
  readonly network: string;
  /** Its name for people to read. */
  readonly title?: string;
  /** What it means for a torrent to be on it, in whole sentences. */
  readonly summary?: string;
  /** A multiplier for timeouts, for networks slower than the internet. 1 if absent. */
  readonly patience?: number;
  /** A peer's host cannot be forged and is enough to reach it, so we send peers no port. */
  readonly hostIdentifiesPeer?: boolean;
  /**
   * Defining this makes the network an overlay: it reaches only its own hosts, and no other network
   * is asked for them. Without it, the network reaches the hosts of the internet.
   */
  ownsHost?(host: string): boolean;
  /** For an overlay whose URLs cannot be recognised by their host. The URL may be malformed. */
  ownsUrl?(url: string): boolean;
}

/** The only way onto a network: every connection, datagram and name look-up passes through one. */
export interface Transport extends Network {
  /** Rewrites a URL of this network that Node's parser would refuse or damage. */
  normalizeUrl?(url: string): string;
  /** Message stream encryption for its peer connections. Off if absent. */
  readonly encryption?: EncryptionMode;
  /** If this is absent, the transport is always up. */
  state?(): TransportState;
  /** Calls the listener each time that the state becomes `up`. */
  onUp?(listener: () => void): Disposable;
  /**
   * Resolves a name to the hosts that may be contacted, and rejects if there are none. A name that
   * is resolved elsewhere, as by a proxy, is returned unchanged.
   */
  resolve(name: string): Promise<string[]>;
  dial(address: PeerAddress, signal: AbortSignal): Promise<Connection>;
  /** Port 0 takes any free port. If the network is down, this returns and listens once it is up. */
  listen(port: number, accept: AcceptPeer): Promise<Listener>;
  /** For protocols that Node speaks over a stream, such as HTTP and TLS. */
  openStream(address: PeerAddress, signal: AbortSignal): Promise<Duplex>;
  openDatagrams(address: PeerAddress, receiver: DatagramReceiver): Promise<DatagramChannel>;
  /** Like `listen`, for protocols that Node speaks over a stream. The stream starts paused. */
  listenStreams(
    port: number,
    accept: (stream: Duplex, remote: PeerAddress) => void,
  ): Promise<Listener>;
  /** Callers that bind the same port share it. Port 0 takes any free port. */
  bindDatagrams(port: number, user: DatagramUser): Promise<DatagramSocket>;
  /** Absent on a network without multicast. Rejects where multicast is not allowed. */
  joinGroup?(group: PeerAddress, receive: DatagramUser['message']): Promise<Group>;
}
export const Transport = extensionPoint<Transport>('snark.Transport');
