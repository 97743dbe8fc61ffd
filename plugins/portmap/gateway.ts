import type { Lan, Scheduler, Transport } from 'boojum/api';

export const PROTOCOLS = ['TCP', 'UDP'] as const;
export type Protocol = (typeof PROTOCOLS)[number];

export interface Lease {
  externalPort: number;
  seconds: number;
}

/** The gateway has answered, and said no. */
export class Refusal extends Error {}

/** A device that forwards ports. Each call ends by itself if there is no answer. */
export interface Gateway {
  /** Undefined if it has none, or will not say. */
  externalHost(signal: AbortSignal): Promise<string | undefined>;
  map(protocol: Protocol, port: number, seconds: number, signal: AbortSignal): Promise<Lease>;
  unmap(protocol: Protocol, port: number, signal: AbortSignal): Promise<void>;
}

export interface Surroundings {
  lan: Lan;
  transport: Pick<Transport, 'openStream' | 'openDatagrams'>;
  scheduler: Scheduler;
}

/** One protocol for asking a gateway. */
export interface Method {
  readonly name: 'NAT-PMP' | 'UPnP';
  /** Rejects with the reason if no gateway speaks it. */
  discover(around: Surroundings, signal: AbortSignal): Promise<Gateway>;
}

export interface MappingStatus {
  state: 'off' | 'searching' | 'mapped' | 'failed';
  message: string;
  method: Method['name'] | null;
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
