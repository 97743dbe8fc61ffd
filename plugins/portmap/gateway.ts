import type { Lan, Scheduler, Transport } from 'boojum/api';

export const PROTOCOLS = ['TCP', 'UDP'] as const;
export type Protocol = (typeof PROTOCOLS)[number];

export interface Lease {
  externalPort: number;
  seconds: number;
}

/** The gateway answered, but refused the request. */
export class GatewayRefusal extends Error {}

/** A device that forwards ports. Each method times out by itself if the device does not answer. */
export interface Gateway {
  /** The gateway's public address, or undefined if it has none or does not report it. */
  externalHost(signal: AbortSignal): Promise<string | undefined>;
  map(protocol: Protocol, port: number, seconds: number, signal: AbortSignal): Promise<Lease>;
  unmap(protocol: Protocol, port: number, signal: AbortSignal): Promise<void>;
}

export interface GatewayAccess {
  lan: Lan;
  transport: Pick<Transport, 'openStream' | 'openDatagrams'>;
  scheduler: Scheduler;
}

/** One protocol for asking a gateway. */
export interface MappingMethod {
  readonly name: 'NAT-PMP' | 'UPnP';
  /** Finds a gateway that supports this protocol. Rejects with the reason if there is none. */
  discover(access: GatewayAccess, signal: AbortSignal): Promise<Gateway>;
}

export interface MappingStatus {
  state: 'off' | 'searching' | 'mapped' | 'failed';
  message: string;
  method: MappingMethod['name'] | null;
  externalHost: string | null;
  externalPort: number | null;
}

export const unmapped = (state: MappingStatus['state'], message: string): MappingStatus => ({
  state,
  message,
  method: null,
  externalHost: null,
  externalPort: null,
});
