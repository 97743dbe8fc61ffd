import { randomBytes } from 'node:crypto';
import { unlessAborted, type Logger, type Scheduler } from '../../../core/api/index.js';
import type { Connection, DatagramSocket, Listener } from '../../snark/api/index.js';
import { ipAddress, type PeerAddress } from '../../snark/api/index.js';
import type { Carrier, CarrierSockets } from '../api/carrier.js';
import { UtpEndpoint } from './endpoint.js';

interface UtpServices {
  sockets: CarrierSockets;
  scheduler: Scheduler;
  log: Logger;
}

/** Carries peer connections over uTP, with a UtpEndpoint on each port. The DHT may share them. */
export class UtpCarrier implements Carrier {
  readonly name = 'uTP';
  readonly rank = 20;
  private readonly bound = new Map<UtpEndpoint, DatagramSocket>();
  /** Peers are dialled from a port that listens, so that they learn a port to dial back. */
  private readonly listening = new Set<UtpEndpoint>();
  /** The endpoint to dial from while no port listens. */
  private spare: Promise<[UtpEndpoint, DatagramSocket]> | undefined;

  constructor(private readonly services: UtpServices) {}

  /** The connections on a port end with its listener. */
  async listen(port: number, accept: (connection: Connection) => void): Promise<Listener> {
    const [endpoint, socket] = await this.bind(port, accept);
    this.listening.add(endpoint);
    return { port: socket.port, dispose: () => this.unbind(endpoint) };
  }

  async dial({ host, port }: PeerAddress, signal: AbortSignal): Promise<Connection> {
    const hosts = await unlessAborted(this.services.sockets.resolve(host), signal);
    const addresses = hosts.map((each) => ipAddress(each, port));
    const [endpoint = await this.spareEndpoint()] = this.listening;
    return endpoint.dial(addresses, signal);
  }

  async close(): Promise<void> {
    await Promise.all([...this.bound.keys()].map((endpoint) => this.unbind(endpoint)));
  }

  private async spareEndpoint(): Promise<UtpEndpoint> {
    this.spare ??= this.bind(0).catch((error: unknown) => {
      this.spare = undefined;
      throw error;
    });
    const [endpoint] = await this.spare;
    return endpoint;
  }

  private async bind(
    port: number,
    accept?: (connection: Connection) => void,
  ): Promise<[UtpEndpoint, DatagramSocket]> {
    const { sockets, scheduler, log } = this.services;
    const defer = (task: () => void): void => void setImmediate(task);
    const send = (bytes: Buffer, to: PeerAddress): boolean =>
      this.bound.get(endpoint)?.send(bytes, to) ?? false;
    const endpoint = new UtpEndpoint({ scheduler, log, randomBytes, defer, send }, accept);
    const socket = await sockets.bindDatagrams(port, endpoint);
    this.bound.set(endpoint, socket);
    return [endpoint, socket];
  }

  private async unbind(endpoint: UtpEndpoint): Promise<void> {
    const socket = this.bound.get(endpoint);
    this.listening.delete(endpoint);
    endpoint.close(new Error('its UDP port has closed'));
    this.bound.delete(endpoint);
    await socket?.dispose();
  }
}
