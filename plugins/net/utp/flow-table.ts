import type { PeerAddress } from '../../snark/api/index.js';
import { wrap } from './packet.js';

/** Tells apart the connections of one host. */
export const flowKey = (port: number, connectionId: number): number =>
  (port << 16) | wrap(connectionId);

/** A map keyed by a peer's address and a connection id. A look-up allocates nothing. */
export class FlowTable<T> {
  size = 0;
  private readonly hosts = new Map<string, Map<number, T>>();

  countFor(host: string): number {
    return this.hosts.get(host)?.size ?? 0;
  }

  get({ host, port }: PeerAddress, id: number): T | undefined {
    return this.hosts.get(host)?.get(flowKey(port, id));
  }

  /** The key must not be in the table yet. */
  add({ host, port }: PeerAddress, id: number, value: T): void {
    const flows = this.hosts.get(host) ?? new Map<number, T>();
    this.hosts.set(host, flows.set(flowKey(port, id), value));
    this.size++;
  }

  delete({ host, port }: PeerAddress, id: number): void {
    const flows = this.hosts.get(host);
    if (flows?.delete(flowKey(port, id))) this.size--;
    if (flows?.size === 0) this.hosts.delete(host);
  }

  values(): T[] {
    return [...this.hosts.values()].flatMap((flows) => [...flows.values()]);
  }
}
