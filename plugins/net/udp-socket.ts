import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import type { Logger } from '../../core/api/index.js';
import { ipAddress, isPort } from '../snark/api/index.js';
import type { DatagramUser, PeerAddress } from '../snark/api/index.js';
import type { HostPolicy } from './host-policy.js';
import { skipLookup, enlargeBuffers } from './udp-options.js';

/** Datagrams that the system has no room for wait in memory, up to this many. */
const MAX_QUEUED = 4096;

/** Logs what a receiver throws, so that it cannot break a port that others share. */
export function loggingErrors(
  receive: DatagramUser['message'],
  port: number,
  log: Logger,
): DatagramUser['message'] {
  return (message, from) => {
    try {
      receive(message, from);
    } catch (error) {
      log.error(`a user of UDP port ${port} failed`, error);
    }
  };
}

/** A bound UDP socket of one address family. It drops datagrams from hosts outside net.allow. */
export class UdpSocket {
  readonly port: number;
  private open = true;

  private constructor(readonly socket: Socket) {
    this.port = socket.address().port;
  }

  static async bind(
    local: { host: string; port: number; reuseAddr?: boolean },
    receive: DatagramUser['message'],
    { allow, sockets, log }: HostPolicy,
  ): Promise<UdpSocket> {
    const ipv6Only = local.host.includes(':');
    const type = ipv6Only ? 'udp6' : 'udp4';
    const socket = createSocket({ type, ipv6Only, reuseAddr: local.reuseAddr, lookup: skipLookup });
    const listening = once(socket, 'listening');
    socket.bind(local.port, local.host);
    await listening.catch((error: unknown) => {
      socket.close();
      throw error;
    });
    const bound = new UdpSocket(socket);
    enlargeBuffers(socket);
    sockets.addPort(socket, () => bound.close());
    socket.on('error', (error) => log.warn(`UDP port ${bound.port}`, error));
    const deliver = loggingErrors(receive, bound.port, log);
    // Datagrams often come in runs from one sender, so the last sender's check is reused.
    let last: { address: string; port: number; from: PeerAddress | undefined } | undefined;
    socket.on('message', (message, { address, port }) => {
      if (last?.port !== port || last.address !== address) {
        const from = ipAddress(address, port);
        last = { address, port, from: isPort(port) && allow.permits(from.host) ? from : undefined };
      }
      if (last.from) deliver(message, last.from);
    });
    return bound;
  }

  /** The caller must have checked the address. A later failure counts as a lost datagram. */
  send(message: Uint8Array, to: PeerAddress): boolean {
    if (!this.open || this.socket.getSendQueueCount() >= MAX_QUEUED) return false;
    this.socket.send(message, to.port, to.host);
    return true;
  }

  close(): void {
    if (this.open) this.socket.close();
    this.open = false;
  }
}
