import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIP, Socket, type LookupFunction, type TcpSocketConnectOpts } from 'node:net';
import { unlessAborted, type Disposable } from '../../core/api/index.js';
import { hostScope, isPort } from '../snark/api/index.js';
import type { DatagramChannel, DatagramReceiver, DatagramUser } from '../snark/api/index.js';
import type { PeerAddress, TransportState } from '../snark/api/index.js';
import { isV6 } from './bind/interfaces.js';
import type { HostPolicy } from './host-policy.js';
import { RebindingPort } from './rebinding-port.js';
import { knownAddresses, lookUp } from './names.js';
import { IpTransport, type PeerConnectionOptions } from './ip-transport.js';
import type { DatagramPort } from './udp-ports.js';
import { TcpConnection } from './tcp/connection.js';
import { skipLookup, enlargeBuffers } from './udp-options.js';
import { UdpSocket } from './udp-socket.js';

const UP: TransportState = { state: 'up', message: null, advice: null, host: null };

/** Sends from this machine's own addresses, with no proxy. */
export class DirectTransport extends IpTransport {
  constructor(
    private readonly policy: HostPolicy,
    private readonly nameServers: PeerAddress[] = [],
    peers?: PeerConnectionOptions,
  ) {
    super(policy, peers);
  }

  get whyNoLan(): string | undefined {
    return this.policy.loopbackOnly ? 'net.allow is loopback only' : undefined;
  }

  state(): TransportState {
    return this.policy.outage ?? this.policy.binding?.state() ?? UP;
  }

  onUp(listener: () => void): Disposable {
    return this.policy.onChange(() => {
      if (!this.policy.outage) listener();
    });
  }

  async resolve(name: string): Promise<string[]> {
    const { policy } = this;
    policy.closure.assertOpen();
    policy.sockets.assertRunning();
    const known = knownAddresses(name, policy);
    if (!known && policy.loopbackOnly) throw new Error(`${name} is not this machine`);
    const found = known ?? (await lookUp(name, policy, this.nameServers));
    policy.sockets.assertRunning();
    const refusals = found.map((host) => policy.refusal(host));
    const allowed = found.filter((_host, index) => !refusals[index]);
    if (allowed.length === 0) throw new Error(refusals[0]);
    return allowed;
  }

  async dialTcp(address: PeerAddress, signal: AbortSignal): Promise<TcpConnection> {
    const connection = TcpConnection.unconnected();
    await this.connect(connection.socket, address, signal);
    return connection;
  }

  async openStream(address: PeerAddress, signal: AbortSignal): Promise<Socket> {
    const socket = new Socket();
    await this.connect(socket, address, signal);
    return socket;
  }

  async openDatagrams(address: PeerAddress, receiver: DatagramReceiver): Promise<DatagramChannel> {
    const { policy } = this;
    const [host = ''] = await this.resolve(address.host);
    const source = policy.sourceFor(host);
    const socket = createSocket({ type: isV6(host) ? 'udp6' : 'udp4', lookup: skipLookup });
    let open = true;
    const close = (): void => {
      if (open) socket.close();
      open = false;
    };
    policy.sockets.addConnection(socket, (reason) => {
      if (open) receiver.error(reason);
      close();
    });
    try {
      const listening = once(socket, 'listening');
      socket.bind(0, source);
      await listening;
      // A connected socket receives from that one address only.
      socket.connect(address.port, host);
      await once(socket, 'connect');
    } catch (error) {
      close();
      throw error;
    }
    // The host may be a proxy's UDP relay, and then all uTP traffic arrives on this socket.
    enlargeBuffers(socket);
    socket.on('message', (message) => receiver.message(message));
    socket.on('error', (error) => receiver.error(error));
    const sent = (error: Error | null): void => {
      if (error) receiver.error(error);
    };
    return {
      close,
      send(message) {
        if (open && policy.permits(host)) socket.send(message, sent);
      },
    };
  }

  protected async openPort(port: number, deliver: DatagramUser['message']): Promise<DatagramPort> {
    const { policy } = this;
    const listening = await RebindingPort.open(policy, {
      port,
      noun: 'UDP port',
      bind: (host, port) => UdpSocket.bind({ host, port }, deliver, policy),
    });
    return {
      port: listening.port,
      close: () => listening.close(),
      send: (message, to) =>
        isPort(to.port) &&
        hostScope(to.host) !== 'none' &&
        policy.permits(to.host) &&
        listening.socketFor(to.host)?.send(message, to) === true,
    };
  }

  private async connect(
    socket: Socket,
    { host, port }: PeerAddress,
    signal: AbortSignal,
  ): Promise<void> {
    const hosts = await unlessAborted(this.resolve(host), signal);
    const options = this.connectOptions(hosts);
    this.policy.sockets.addStream(socket);
    socket.connect({ port, ...options });
    await unlessAborted(once(socket, 'connect'), signal).catch((error: unknown) => {
      socket.destroy();
      throw error;
    });
  }

  /** Node races a name's addresses, unless the socket is bound. It gets only the allowed ones. */
  private connectOptions(hosts: string[]): Omit<TcpSocketConnectOpts, 'port'> {
    const [host = ''] = hosts;
    const localAddress = this.policy.sourceFor(host);
    if (hosts.length === 1 || localAddress) return { host, localAddress };
    const addresses = hosts.map((address) => ({ address, family: isIP(address) }));
    const lookup: LookupFunction = (_name, _options, done) => done(null, addresses);
    return { host: 'vetted', lookup, autoSelectFamily: true };
  }
}
