// The parsed form of a tunnel's keys. Plans are plain data, so that a reload can compare them.

/** On I2P, port 0 means any port. */
export interface HostPort {
  host: string;
  port: number;
}

export interface SessionPlan {
  /** Without a key file, the destination is new at each start. */
  keyFile: string | undefined;
  isShared: boolean;
  options: Record<string, string>;
}

export interface ClientPlan {
  type: 'client';
  session: SessionPlan;
  /** The address that the tunnel listens on. */
  local: HostPort;
  targets: HostPort[];
  delayOpen: boolean;
}

export interface Login {
  user: string;
  password: string;
}

export const DIGESTS = ['sha256', 'md5'] as const;
export type Digest = (typeof DIGESTS)[number];

export interface ProxyAuthPlan {
  scheme: 'basic' | 'digest';
  realm: string;
  /** By user: the password, or hashes of `user:realm:password`. */
  accounts: Map<string, Partial<Record<'password' | Digest, string>>>;
}

export interface BrowsingPlan {
  sendAccept: boolean;
  sendReferer: boolean;
  sendUserAgent: boolean;
  sendVia: boolean;
  allowInternalSSL: boolean;
}

/** A proxy's `targets` are the outproxies in proxyList. */
export interface ProxyPlan extends Omit<ClientPlan, 'type'> {
  type: 'httpclient' | 'connectclient' | 'sockstunnel';
  authPlan: ProxyAuthPlan | undefined;
  /** The outproxies that replace proxyList for CONNECT and SOCKS, by the requested port. */
  streamOutproxies: Map<number | 'default', HostPort[]>;
  outproxyType: 'socks' | 'connect';
  outproxyLogin: Login | undefined;
  /** Set only for an httpclient. */
  browsing: BrowsingPlan | undefined;
}

export interface Limit {
  max: number;
  periodMs: number;
  /** If this is 0, a caller over the limit only waits for the period to end. */
  banMs: number;
  /** Whether the limit counts all callers together. */
  isTotal: boolean;
}

export interface SitePlan {
  host: string | undefined;
  hostByPort: Map<number, string>;
  rejectInproxy: boolean;
  rejectReferer: boolean;
  rejectedAgents: string[];
  postLimits: Limit[];
}

export interface ServerPlan {
  type: 'server' | 'httpserver';
  session: SessionPlan;
  /** The local server that the tunnel connects to. */
  local: HostPort;
  localByPort: Map<number, HostPort>;
  admission: {
    /** The b32 names that may connect. Undefined allows all that are not denied. */
    allowed: Set<string> | undefined;
    denied: Set<string>;
    limits: Limit[];
    maxStreams: number | undefined;
  };
  /** Set only for an httpserver. */
  http: SitePlan | undefined;
}

export type Plan = ClientPlan | ProxyPlan | ServerPlan;
