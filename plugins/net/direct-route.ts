import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIP, Socket, type LookupFunction, type TcpSocketConnectOpts } from 'node:net';
import { unlessAborted, type Disposable } from '../../core/api/index.js';
import { hostScope, isPort } from '../snark/api/index.js';
import type { DatagramChannel, DatagramReceiver, DatagramUser } from '../snark/api/index.js';
import type { PeerAddress, TransportState } from '../snark/api/index.js';
import { isV6 } from './bind/interfaces.js';
import type { Gate } from './gate.js';
import { HeldPort } from './held-port.js';
import { knownAddresses, lookUp } from './names.js';
import type { DatagramPort, Route } from './route.js';
import { TcpConnection } from './tcp-connection.js';
import { asGiven, enlargeBuffers } from './udp-options.js';
import { UdpSocket } from './udp-socket.js';

const UP: TransportState = { state: 'up', message: null, advice: null, host: null };

export class DirectRoute implements Route {
  constructor(
    private readonly gate: Gate,
    private readonly nameServers: PeerAddress[] = [],
  ) {}

  state(): TransportState {
    return this.gate.outage ?? this.gate.binding?.state() ?? UP;
  }

  onUp(listener: () => void): Disposable {
    return this.gate.onChange(() => {
      if (!this.gate.outage) listener();
    });
  }

  async resolve(name: string): Promise<string[]> {
    const { gate } = this;
    gate.closure.assertOpen();
    gate.sockets.assertRunning();
    const known = knownAddresses(name, gate);
    if (!known && gate.loopbackOnly) throw new Error(`${name} is not this machine`);
    const found = known ?? (await lookUp(name, gate, this.nameServers));
    gate.sockets.assertRunning();
    const refusals = found.map((host) => gate.refusal(host));
    const allowed = found.filter((_host, index) => !refusals[index]);
    if (allowed.length === 0) throw new Error(refusals[0]);
    return allowed;
  }

  async dial(address: PeerAddress, signal: AbortSignal): Promise<TcpConnection> {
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
    const { gate } = this;
    const [host = ''] = await this.resolve(address.host);
    const source = gate.sourceFor(host);
    const socket = createSocket({ type: isV6(host) ? 'udp6' : 'udp4', lookup: asGiven });
    let open = true;
    const close = (): void => {
      if (open) socket.close();
      open = false;
    };
    gate.sockets.addExchange(socket, (reason) => {
      if (open) receiver.error(reason);
      close();
    });
    try {
      const listening = once(socket, 'listening');
      socket.bind(0, source);
      await listening;
      // A connected socket hears from that one address only.
      socket.connect(address.port, host);
      await once(socket, 'connect');
    } catch (error) {
      close();
      throw error;
    }
    // A proxy's relay is such a host, and all of uTP then comes from it.
    enlargeBuffers(socket);
    socket.on('message', (message) => receiver.message(message));
    socket.on('error', (error) => receiver.error(error));
    const sent = (error: Error | null): void => {
      if (error) receiver.error(error);
    };
    return {
      close,
      send(message) {
        if (open && gate.permits(host)) socket.send(message, sent);
      },
    };
  }

  async openPort(port: number, deliver: DatagramUser['message']): Promise<DatagramPort> {
    const { gate } = this;
    const held = await HeldPort.open(gate, {
      port,
      noun: 'UDP port',
      bind: (host, port) => UdpSocket.bind({ host, port }, deliver, gate),
    });
    return {
      port: held.port,
      close: () => held.close(),
      send: (message, to) =>
        isPort(to.port) &&
        hostScope(to.host) !== 'none' &&
        gate.permits(to.host) &&
        held.socketFor(to.host)?.send(message, to) === true,
    };
  }

  private async connect(
    socket: Socket,
    { host, port }: PeerAddress,
    signal: AbortSignal,
  ): Promise<void> {
    const hosts = await unlessAborted(this.resolve(host), signal);
    const options = this.aimAt(hosts);
    this.gate.sockets.addStream(socket);
    socket.connect({ port, ...options });
    await unlessAborted(once(socket, 'connect'), signal).catch((error: unknown) => {
      socket.destroy();
      throw error;
    });
  }

  /** Node races the addresses of a name, unless it is bound, and is given only those that passed. */
  private aimAt(hosts: string[]): Omit<TcpSocketConnectOpts, 'port'> {
    const [host = ''] = hosts;
    const localAddress = this.gate.sourceFor(host);
    if (hosts.length === 1 || localAddress) return { host, localAddress };
    const addresses = hosts.map((address) => ({ address, family: isIP(address) }));
    const lookup: LookupFunction = (_name, _options, done) => done(null, addresses);
    return { host: 'vetted', lookup, autoSelectFamily: true };
  }
}
