import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Disposable } from '../../core/api/index.js';
import { IP_NETWORK } from '../snark/api/index.js';
import type { AcceptPeer, Connection, DatagramChannel } from '../snark/api/index.js';
import type { DatagramReceiver, DatagramSocket, DatagramUser } from '../snark/api/index.js';
import type { EncryptionMode, Group, Listener, PeerAddress } from '../snark/api/index.js';
import type { Transport, TransportState } from '../snark/api/index.js';
import type { Carriers } from './carriers.js';
import type { HostPolicy } from './host-policy.js';
import { joinGroup } from './multicast.js';
import { remoteOf, TcpConnection } from './tcp/connection.js';
import { listenTcp } from './tcp/listener.js';
import { UdpPorts, type DatagramPort } from './udp-ports.js';

/** How peers are reached. A transport without these options uses TCP, and no encryption. */
export interface PeerConnectionOptions {
  carriers: Carriers;
  encryption(): EncryptionMode;
}

/** The Transport of the ordinary internet. Its subclasses send directly, or through a proxy. */
export abstract class IpTransport implements Transport {
  readonly network = IP_NETWORK;
  /** Why the settings rule out multicast and port mapping, if they do. */
  abstract readonly whyNoLan: string | undefined;
  private readonly udp = new UdpPorts((port, deliver) => this.openPort(port, deliver));

  constructor(
    /** Decides which hosts may connect to us. */
    private readonly inbound: HostPolicy,
    private readonly peers?: PeerConnectionOptions,
  ) {}

  abstract state(): TransportState;
  abstract onUp(listener: () => void): Disposable;
  abstract resolve(name: string): Promise<string[]>;
  abstract dialTcp(address: PeerAddress, signal: AbortSignal): Promise<TcpConnection>;
  abstract openStream(address: PeerAddress, signal: AbortSignal): Promise<Socket>;
  abstract openDatagrams(to: PeerAddress, receiver: DatagramReceiver): Promise<DatagramChannel>;
  protected abstract openPort(
    port: number,
    deliver: DatagramUser['message'],
  ): Promise<DatagramPort>;

  get encryption(): EncryptionMode | undefined {
    return this.peers?.encryption();
  }

  dial(address: PeerAddress, signal: AbortSignal): Promise<Connection> {
    return this.peers?.carriers.dial(address, signal, this) ?? this.dialTcp(address, signal);
  }

  listen(port: number, accept: AcceptPeer): Promise<Listener> {
    return this.peers?.carriers.listen(port, accept, this) ?? this.listenTcp(port, accept);
  }

  listenTcp(port: number, accept: AcceptPeer): Promise<Listener> {
    return listenTcp(port, this.inbound, (socket) => {
      const connection = TcpConnection.over(socket);
      this.inbound.sockets.addStream(connection.socket);
      accept(connection);
    });
  }

  listenStreams(
    port: number,
    accept: (stream: Duplex, remote: PeerAddress) => void,
  ): Promise<Listener> {
    return listenTcp(port, this.inbound, (socket) => {
      this.inbound.sockets.addStream(socket);
      accept(socket, remoteOf(socket));
    });
  }

  bindDatagrams(port: number, user: DatagramUser): Promise<DatagramSocket> {
    return this.udp.bind(port, user);
  }

  async joinGroup(group: PeerAddress, receive: DatagramUser['message']): Promise<Group> {
    if (this.whyNoLan) throw new Error(`${this.whyNoLan}, so multicast is off`);
    return joinGroup(group, receive, this.inbound);
  }
}
