/** In `standby` a tunnel waits for its first connection, and in `waiting` for the I2P router. */
export const TUNNEL_STATES = [
  'stopped',
  'standby',
  'starting',
  'running',
  'waiting',
  'failed',
] as const;

export interface TunnelStatus {
  name: string;
  description: string;
  type: string;
  state: (typeof TUNNEL_STATES)[number];
  /** Why the tunnel is not running. */
  message: string | null;
  /** The address that a client listens on, or that a server connects to. */
  local: string | null;
  /** A client's destinations, or a proxy's outproxies. */
  targets: string[];
  /** The tunnel's own b32 name, while it has a session. */
  address: string | null;
  connections: number;
  /** Warnings about keys that have no effect. */
  notes: string[];
}

export interface TunnelList {
  tunnels: TunnelStatus[];
  /** The problems in the files that do not belong to a single tunnel. */
  problems: string[];
}
