import type { Server, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { service, type Disposable } from '../../../core/api/index.js';
import type { TransportState } from '../../snark/api/index.js';
import type { PrivateKey } from './keys.js';
import type { Destination } from './destinations.js';

/** Opens sessions on an I2P router, which is not contacted before the first one is opened. */
export interface Sam {
  /** Returns at once. The session connects, and reconnects with back-off, until it is closed. */
  open(request: SessionRequest): SamSession;
}
export const Sam = service<Sam>('i2p.Sam');

/**
 * TCP for the local end of an I2P tunnel. It obeys `net.allow`, but not `net.proxy` or `net.bind`,
 * and works without the net plugin. Its sockets start paused.
 */
export interface TunnelSockets {
  connect(host: string, port: number, signal: AbortSignal): Promise<Socket>;
  listen(host: string, port: number, accept: (socket: Socket) => void): Promise<Server>;
}
export const TunnelSockets = service<TunnelSockets>('i2p.TunnelSockets');

export interface SessionRequest {
  /** Shown in the log, and in the I2P router's list of tunnels. */
  name: string;
  /** Without a key, the session gets a new destination, which lasts until it is closed. */
  key?: PrivateKey;
  /** Options for the I2P router, such as `inbound.length`. They override `i2p.options`. */
  options?: Readonly<Record<string, string>>;
  /** Whether `bindDatagrams` will be used. On i2pd, adding them later would break every stream. */
  datagrams?: boolean;
}

/** One of our destinations. Its listeners survive a restart of the I2P router; streams do not. */
export interface SamSession {
  readonly self: Destination;
  /** `host` is our b32 name. The state is `connecting` at first, and while tunnels are built. */
  state(): TransportState;
  onChange(listener: () => void): Disposable;
  /** Resolves when the session is up. It keeps waiting while the session is down. */
  ready(signal: AbortSignal): Promise<void>;
  /**
   * The destination for a host name, a b32 name or base64. A destination that was looked up, or
   * that has contacted us, is cached. For any other, this waits while the session is `connecting`
   * and fails while it is `down`, and so does `connect`.
   */
  lookUp(name: string, signal: AbortSignal): Promise<Destination>;
  /**
   * Takes any name that `lookUp` does. i2pd reports success before the other side answers, so give
   * the first reply its own time limit.
   */
  connect(name: string, signal: AbortSignal, port?: number): Promise<SamSocket>;
  /** Sets the one listener for incoming streams. While there is none, they are closed. */
  accept(listener: (stream: SamStream) => void): Disposable;
  /** Every receiver gets every datagram. The session must have been opened with `datagrams`. */
  bindDatagrams(receiver: SamDatagramReceiver): SamDatagrams;
  /** Ends its streams at once, and the session itself after a pause that i2pd needs. */
  close(): Promise<void>;
}

/** A stream that starts paused and has an error handler. Ending one direction ends both. */
export type SamSocket = Duplex;

export interface SamStream {
  readonly peer: Destination;
  /** The I2P port that the peer connected to. 0 means any port, and SAM 3.1 always gives 0. */
  readonly port: number;
  readonly socket: SamSocket;
}

/** Receives the datagrams that are sent to any of our I2P ports. */
export interface SamDatagramReceiver {
  /** The port is the sender's, or 0 on SAM 3.1. */
  signed(message: Buffer, from: Destination, port: number): void;
  raw(message: Buffer): void;
}

/** How to send a datagram. SAM 3.1 has no ports, so there the two ports are ignored. */
export interface DatagramRoute {
  style: 'signed' | 'raw';
  to: Destination;
  fromPort: number;
  toPort: number;
}

export interface SamDatagrams extends Disposable {
  /** Whether the I2P router is carrying our datagrams at this moment. */
  readonly up: boolean;
  /** Returns false if the datagram was not handed to the I2P router. */
  send(message: Uint8Array, route: DatagramRoute): boolean;
}
