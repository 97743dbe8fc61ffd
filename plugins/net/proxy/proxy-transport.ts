import { randomInt } from 'node:crypto';
import type { Socket } from 'node:net';
import { flowOnDemand, type Disposable } from '../../../core/api/index.js';
import { hostScope, ipAddress, isPort } from '../../snark/api/index.js';
import type { DatagramChannel, DatagramReceiver, DatagramUser } from '../../snark/api/index.js';
import type { PeerAddress, TransportState } from '../../snark/api/index.js';
import type { HostPolicy } from '../host-policy.js';
import { knownAddresses } from '../names.js';
import { IpTransport, type PeerConnectionOptions } from '../ip-transport.js';
import type { DatagramPort } from '../udp-ports.js';
import { TcpConnection } from '../tcp/connection.js';
import { loggingErrors } from '../udp-socket.js';
import { openAssociation, type Association, type AssociationUser } from './association.js';
import { ProxyHungUp, ProxyRefusal } from './protocol.js';
import { ProxyServer } from './proxy-server.js';
import { RelayedPort } from './relayed-port.js';
import type { ProxyUrl } from './url.js';
import { domainToASCII } from 'node:url';

/** Sends all traffic through a proxy, which also looks up the names. */
export class ProxyTransport extends IpTransport {
  readonly whyNoLan = 'net.proxy is set';
  readonly server: ProxyServer;
  /** A SOCKS5 proxy is assumed to relay UDP until it refuses to. */
  private carriesUdp: boolean;

  constructor(
    private readonly url: ProxyUrl,
    direct: IpTransport,
    private readonly policy: HostPolicy,
    inbound: HostPolicy,
    peers?: PeerConnectionOptions,
  ) {
    super(inbound, peers);
    this.server = new ProxyServer(url, direct, policy);
    this.carriesUdp = url.kind === 'socks5';
  }

  state(): TransportState {
    const state = this.server.state();
    if (state.state !== 'up' || this.carriesUdp) return state;
    return {
      ...state,
      message: `${state.message ?? ''}, which carries no UDP, so the DHT, uTP and UDP trackers are off`,
    };
  }

  onUp(listener: () => void): Disposable {
    return this.server.onUp(listener);
  }

  resolve(name: string): Promise<string[]> {
    return new Promise((resolve) => resolve(this.hostsOf(name)));
  }

  async dialTcp(address: PeerAddress, signal: AbortSignal): Promise<TcpConnection> {
    const target = this.targetOf(address);
    const socket = await this.server.connect(target, signal);
    const connection = TcpConnection.over(socket, target);
    if (connection.socket !== socket) this.policy.sockets.addStream(connection.socket);
    return connection;
  }

  async openStream(address: PeerAddress, signal: AbortSignal): Promise<Socket> {
    return flowOnDemand(await this.server.connect(this.targetOf(address), signal));
  }

  async openDatagrams(address: PeerAddress, receiver: DatagramReceiver): Promise<DatagramChannel> {
    const to = this.targetOf(address);
    const isName = hostScope(to.host) === 'none';
    const association = await this.associate({
      ended: (reason) => receiver.error(reason),
      message(message, from) {
        if (from.port === to.port && (isName || from.host === to.host)) {
          receiver.message(message, from);
        }
      },
    });
    return { send: (message) => association.send(message, to), close: () => association.close() };
  }

  protected openPort(wanted: number, deliver: DatagramUser['message']): Promise<DatagramPort> {
    const { allow, scheduler, log } = this.policy;
    const port = wanted || randomInt(1024, 0x10000);
    return Promise.resolve(
      new RelayedPort(port, loggingErrors(deliver, port, log), {
        scheduler,
        permits: ({ host, port }) =>
          isPort(port) && hostScope(host) !== 'none' && allow.permits(host),
        associate: (user) => this.associate(user),
        onUp: (listener) => this.onUp(listener),
      }),
    );
  }

  private hostsOf(given: string): string[] {
    const name = canonicalName(given);
    const known = knownAddresses(name, this.policy);
    if (!known) assertRemoteName(name);
    const hosts = known?.filter((host) => this.policy.allow.permits(host)) ?? [name];
    if (hosts.length === 0) throw new Error(`net.allow does not include ${name}`);
    this.server.assertUsable();
    return hosts;
  }

  private targetOf({ host, port }: PeerAddress): PeerAddress {
    if (!isPort(port)) throw new Error(`${host} has no port`);
    return ipAddress(this.hostsOf(host)[0] ?? '', port);
  }

  private async associate(user: AssociationUser): Promise<Association> {
    const refusal = `${this.url.label} carries no UDP`;
    if (this.url.kind !== 'socks5') throw new Error(refusal);
    try {
      const association = await openAssociation(this.server, user);
      this.carriesUdp = true;
      return association;
    } catch (error) {
      // Some proxies refuse UDP by closing the connection.
      if (!(error instanceof ProxyRefusal || error instanceof ProxyHungUp)) throw error;
      this.carriesUdp = false;
      throw new Error(refusal, { cause: error });
    }
  }
}

const MAX_NAME_BYTES = 253;
const LABELS = /^[\w-]+(\.[\w-]+)*\.?$/;
const LOCAL_NAME = /^[^.]+\.?$|\.(local|localdomain|lan|home|home\.arpa|internal)\.?$/;

/** Converts a name to lower-case Punycode, and any notation of an IPv4 address to dotted form. */
const canonicalName = (name: string): string =>
  /^[^\s/\\?#:@%[\]]+$/.test(name) ? domainToASCII(name) || name : name;

/** Refuses local names, since the request guards never see the address that a proxy looks up. */
function assertRemoteName(name: string): void {
  if (!LABELS.test(name) || name.length > MAX_NAME_BYTES) throw new Error('no such host');
  if (LOCAL_NAME.test(name)) {
    throw new Error(`${name} is a local name, which a proxy is not asked for; give its address`);
  }
}
