import type { Server, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { service, type Disposable } from '../../../core/api/index.js';
import type { TransportState } from '../../snark/api/index.js';
import type { PrivateKey } from './keys.js';
import type { Destination } from './destinations.js';

/** The way to an I2P router. Nothing is contacted until a session is opened. */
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
  /** For the log, and for the router's own list of tunnels. */
  name: string;
  /** Without one, the session has a new destination, which lasts until it is closed. */
  key?: PrivateKey;
  /** For the router, such as `inbound.length`. They override those of `i2p.options`. */
  options?: Readonly<Record<string, string>>;
  /** Whether `bindDatagrams` will be used. On i2pd, adding them later would break every stream. */
  datagrams?: boolean;
}

/** One destination of ours. What is bound to it outlasts a restart of the router; streams do not. */
export interface SamSession {
  readonly self: Destination;
  /** `host` is our b32 name. It is `connecting` at first, and while tunnels are built. */
  state(): TransportState;
  onChange(listener: () => void): Disposable;
  /** Waits for the session to be up, also while it is down. */
  ready(signal: AbortSignal): Promise<void>;
  /**
   * The destination behind a host name, a b32 name or base64. Those that were looked up or heard
   * from are remembered. For others it waits while the session is `connecting`, and fails while it
   * is `down`; so does `connect`.
   */
  lookUp(name: string, signal: AbortSignal): Promise<Destination>;
  /**
   * Takes any name that `lookUp` does. i2pd reports success before the other side answers, so give
   * the first reply its own time limit.
   */
  connect(name: string, signal: AbortSignal, port?: number): Promise<SamSocket>;
  /** Takes every incoming stream, in place of any earlier listener. With none they are closed. */
  accept(listener: (stream: SamStream) => void): Disposable;
  /** Every receiver hears every datagram, if the session was opened for them. */
  bindDatagrams(receiver: SamDatagramReceiver): SamDatagrams;
  /** Ends its streams at once, and the session itself after a pause that i2pd needs. */
  close(): Promise<void>;
}

/** It starts paused, and its errors are caught. Ending one direction ends both. */
export type SamSocket = Duplex;

export interface SamStream {
  readonly peer: Destination;
  /** The I2P port that was called. 0 stands for any, and is all that SAM 3.1 knows. */
  readonly port: number;
  readonly socket: SamSocket;
}

/** Hears what is sent to any of our I2P ports. */
export interface SamDatagramReceiver {
  /** The port is the sender's, or 0 on SAM 3.1. */
  signed(message: Buffer, from: Destination, port: number): void;
  raw(message: Buffer): void;
}

/** SAM 3.1 has no ports, and sends without them. */
export interface DatagramRoute {
  style: 'signed' | 'raw';
  to: Destination;
  fromPort: number;
  toPort: number;
}

export interface SamDatagrams extends Disposable {
  /** Whether the router carries datagrams for us just now. */
  readonly up: boolean;
  /** False if it was dropped here. */
  send(message: Uint8Array, route: DatagramRoute): boolean;
}
